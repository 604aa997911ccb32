// Corners of the specifications that servers do use.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { spawnArguments } from '../../scripts/programs.js';
import { decompressed } from '../../src/net/decompress.js';
import { loginSchemesIn, ProxyLogin } from '../../src/net/login.js';
import { checkOne } from '../support/checking.js';
import { jsonLines, runCli } from '../support/cli.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { always, changing, inject, isHtml } from './support/edits.js';
import { webProxy } from './support/proxies.js';
import { anythingBut, bothWays, checkTogether, newPlace } from './support/together.js';

const { own } = useScope('all');
const zstd = (input: Buffer, ...flags: string[]) => execFileSync('zstd', ['-c', ...flags], { input });
let judge;

beforeAll(async () => {
  judge = await own(testJudge());
});

describe('a content coding', () => {
  const coding = (name, encode, edit = () => {}) =>
    changing(always, (reply) => {
      edit(reply);
      reply.headers['content-encoding'] = name;
      reply.body = encode(Buffer.from(reply.body, 'latin1')).toString('latin1');
    });

  checkTogether(
    () => ({ ...bothWays(judge), timeout: 8 }),
    [
      ['zstd is decoded', coding('zstd', zstd), { verdict: 'ok', contentIntact: true }],
      [
        'zstd hides no change',
        coding('zstd', zstd, (reply) => isHtml(reply) && inject(reply)),
        { verdict: 'unsafe/tampered' },
      ],
      ['one that cannot be read is no tampering', coding('compress', zstd), { status: anythingBut('unsafe') }],
    ],
  );

  it.each([
    ['that grows without bound', zstd(Buffer.alloc(50_000_000)), 'size'],
    ['that asks for a huge window', zstd(Buffer.from('text'), '--long=30'), 'compression'],
    ['of countless blocks', Buffer.from(`28b52ffd0068${'08000041'.repeat(9999)}09000041`, 'hex'), 'compression'],
    ['that is cut', zstd(Buffer.from('text '.repeat(99))).subarray(0, -6), 'compression'],
  ])('zstd %s is refused', (_name, body, part) => {
    expect(() => decompressed(body, 'zstd')).toThrow(expect.objectContaining({ failure: { kind: 'malformed', part } }));
  });
});

describe('of two Digest challenges on one line', () => {
  const md5 = (text) => createHash('md5').update(text).digest('hex');
  const plain = 'Digest realm="b, Digest c", nonce="two"';

  it.each([
    [`${plain}, Digest realm="a", nonce="one", algorithm=SHA-256, qop="auth", opaque="x"`],
    [`Negotiate YWJj==, Digest realm="a", nonce="one", algorithm=SHA-999, opaque="x", ${plain}, Basic realm="z"`],
  ])('the first that we speak is answered: %s', (offers) => {
    const login = new ProxyLogin({ user: 'ann', pass: 'secret' });
    const headers = new Map([['proxy-authenticate', offers]]);
    expect(login.accept({ status: 407, headers })).toBe(true);
    const response = md5(`${md5('ann:b, Digest c:secret')}:two:${md5('GET:/')}`);
    expect(login.headers('GET', '/')['Proxy-Authorization']).toBe(
      `Digest username="ann", realm="b, Digest c", nonce="two", uri="/", response="${response}"`,
    );
    expect(loginSchemesIn(headers)).toContain('Digest');
  });
});

it('--ca and NODE_EXTRA_CA_CERTS both count, in Chrome too', async () => {
  const [other, proxy] = [await own(testJudge()), await own(webProxy(newPlace()))];
  const flags = ['--judge', judge.tlsUrl, '--ca', other.caFile, '--stages', 'curl,browser', '--format', 'jsonl'];
  const { stdout } = await runCli(['check', '-', ...flags], {
    input: `http://${proxy.address}`,
    env: { NODE_EXTRA_CA_CERTS: judge.caFile },
  });
  expect(jsonLines(stdout)).toMatchObject([{ status: 'ok', tunnel: true, browser: { score: 100 } }]);
});

describe('on Windows', () => {
  it('a name that gives ENOENT does not exist', async () => {
    const lookup = () => Promise.reject(Object.assign(new Error('no such name'), { code: 'ENOENT' }));
    expect(await checkOne('http://gone.test:8080', { judge: judge.url, lookup })).toMatchObject({ reason: 'dns' });
  });

  it('the set-up quotes a path with a space for the shell', () => {
    expect(spawnArguments(['C:\\Program Files\\nodejs\\node.exe', 'scripts/build.js'], 'win32')).toEqual({
      program: '"C:\\Program Files\\nodejs\\node.exe" scripts/build.js',
      args: [],
      shell: true,
    });
  });
});
