// Our own judge behind real nginx, and in other versions than the checker's.
import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { PARTS } from '../../src/judge/small-page.js';
import { SITE } from '../../src/judge-server/site/site.js';
import { startStun } from '../../src/judge-server/stun.js';
import { digest, signedJson } from '../../src/judge/signature.js';
import { aliases, tally, verdictOf } from '../support/checking.js';
import { jsonLines, ROOT, runCli } from '../support/cli.js';
import { webServer } from '../support/fakes.js';
import { get, testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { freePort, server } from '../support/servers.js';
import { US } from './judges/hosts.js';
import { injectIntoHtml, injectIntoScripts, meddler } from './judges/meddler.js';
import { RIGHT, useWorld } from './judges/world.js';
import { ziproxy } from './support/programs.js';

const world = useWorld();
const { own } = useScope();
const BOTH_STAGES = 'curl,browser';
const RECIPE = /```nginx\n([^`]*)```/.exec(readFileSync(join(ROOT, 'docs/judge.md'), 'utf8'))[1];
const honestOne = () => `http://${world.honest.elite.address}`;
const inLocation = (lines) => (recipe) => recipe.replace('proxy_pass', `${lines} proxy_pass`);
const callerHeader = (line) => (recipe) => recipe.replace(/proxy_set_header X-Forwarded-For .*/, line);
const onlyProxyPass = (recipe) => recipe.replace(/proxy_(set_header|http_version) .*/g, '');

/** Our judge behind nginx, set up as docs/judge.md says and then changed by `edit`. */
async function behindNginx({ trustProxy = [US], edit = (recipe) => recipe, path = '/' } = {}) {
  const judge = await own(testJudge({ trustProxy }));
  const tlsPort = await freePort();
  const nginx = await own(
    server('nginx', (port, folder) => {
      const write = (name, text) => (writeFileSync(join(folder, name), text), join(folder, name));
      const site = edit(RECIPE)
        .replace('listen 80', `listen ${US}:${port}`)
        .replace('listen 443', `listen ${US}:${tlsPort}`)
        .replace(/\S+fullchain.pem/, write('cert', world.certificate.cert))
        .replace(/\S+privkey.pem/, write('key', world.certificate.key))
        .replace('location / ', `location ${path} `)
        .replace(':8899', `:${judge.port}`);
      const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
        (kind) => `${kind}_temp_path ${kind};`,
      );
      const config = `daemon off; master_process off; pid pid; events {} http { access_log off; ${temporary.join(' ')} ${site} }`;
      return ['-p', folder, '-e', 'stderr', '-c', write('conf', config)];
    }),
  );
  return [`http://${nginx.address}${path}`, `https://${US}:${tlsPort}${path}`];
}

async function verdictWith(habits, judge) {
  const { results } = await world.check([`http://${(await own(meddler(habits))).address}`], { judge });
  return verdictOf(results[0]);
}

describe('behind nginx, with --trust-proxy', () => {
  it.each([
    ['as the docs say', {}],
    ['under a path prefix', { path: '/tools/judge/' }],
    [
      'with the usual extra headers',
      { edit: inLocation('proxy_set_header X-Real-IP $remote_addr; proxy_set_header X-Forwarded-Proto $scheme;') },
    ],
    [
      'with compression and headers of its own',
      {
        edit: inLocation(
          'gzip on; gzip_types *; gzip_proxied any; add_header X-Request-Id $request_id; add_header X-Frame-Options SAMEORIGIN;',
        ),
      },
    ],
  ])('every result is right %s', async (_name, setUp) => {
    const judge = await behindNginx(setUp);
    expect(await world.summaries({ judge })).toEqual(RIGHT);
    const { results, warnings } = await world.check([honestOne()], { judge });
    expect([results[0].contentIntact, results[0].tunnel, warnings]).toEqual([true, true, []]);
    expect(await verdictWith({ onReply: injectIntoHtml }, judge)).toBe('unsafe/tampered');
  });

  it('and in Chrome, under a path prefix', async () => {
    const judge = await behindNginx({ path: '/tools/judge/' });
    expect(await world.summaries({ judge, stages: BOTH_STAGES })).toEqual(RIGHT);
  });

  it('a front server that passes on no WebSocket costs no points', async () => {
    const judge = await behindNginx({ edit: (recipe) => recipe.replace(/proxy_set_header Upgrade .*/, '') });
    const { results } = await world.check([honestOne()], { judge, stages: BOTH_STAGES });
    expect(results[0]).toMatchObject({ status: 'ok', browser: { score: 100 } });
  });

  it('a front server that replaces X-Forwarded-For does not make a transparent proxy elite', async () => {
    const judge = await behindNginx({ edit: callerHeader('proxy_set_header X-Forwarded-For $remote_addr;') });
    const leaky = await own(meddler({ onRequest: ({ headers }) => (headers['x-forwarded-for'] = US) }));
    const { results, warnings } = await world.check([`http://${leaky.address}`], { judge });
    expect(results[0]).toMatchObject({ status: 'ok', anonymity: expect.not.stringMatching('elite') });
    expect(warnings.join()).toContain('X-Forwarded-For');
  });
});

describe('behind nginx, a judge that sees only its front server is refused with advice', () => {
  it.each([
    ['without --trust-proxy', { trustProxy: [] }],
    ['with --trust-proxy for another address', { trustProxy: ['127.0.8.0/24'] }],
    ['with X-Real-IP alone', { trustProxy: [], edit: callerHeader('proxy_set_header X-Real-IP $remote_addr;') }],
    ['with Host and no forwarding header', { trustProxy: [], edit: callerHeader('') }],
    ['with a bare proxy_pass', { trustProxy: [], edit: onlyProxyPass }],
    ['with a bare proxy_pass and --trust-proxy', { edit: onlyProxyPass }],
  ])('%s', async (_name, setUp) => {
    const [url] = await behindNginx(setUp);
    const { code, stdout, stderr } = await runCli(
      ['check', '-', '--judge', url, '--stages', 'curl', '--format', 'jsonl'],
      { input: honestOne() },
    );
    expect([code, tally(jsonLines(stdout))]).toEqual([1, { 'unknown/judge': 1 }]);
    expect(stderr).toContain('--trust-proxy');
  });

  it('and the run goes on with another judge', async () => {
    const judge = [...(await behindNginx({ trustProxy: [] })), ...(await behindNginx())];
    expect(await world.summaries({ judge })).toEqual(RIGHT);
  });

  it('but not one that has --trust-proxy and is called directly', async () => {
    const { url } = await own(testJudge({ trustProxy: [US] }));
    expect(await world.summaries({ judge: url })).toEqual(RIGHT);
  });
});

describe('a front server that changes our pages for everyone', () => {
  it.each([
    ['a fixed footer', '<footer>Hosted by us</footer>'],
    ['a footer that differs each time', '<footer>$request_id</footer>'],
    ["a footer with the caller's address", '<footer>$remote_addr</footer>'],
  ])('with %s costs one warning and no verdict', async (_name, footer) => {
    const judge = await behindNginx({ edit: inLocation(`sub_filter '</body>' '${footer}</body>';`) });
    const { results, warnings } = await world.check([honestOne()], { judge, stages: BOTH_STAGES });
    expect(results[0]).toMatchObject({ status: 'ok', detail: null, browser: { exitIp: results[0].exitIp } });
    expect(results[0].contentIntact).not.toBe(false);
    expect(warnings).toHaveLength(1);
    expect(await verdictWith({ onReply: injectIntoScripts }, judge)).toBe('unsafe/tampered');
  });

  it('with a cookie that differs each time costs no verdict', async () => {
    const judge = await behindNginx({ edit: inLocation('add_header Set-Cookie "visit=$request_id" always;') });
    expect(await world.summaries({ judge })).toEqual(RIGHT);
  });
});

describe('a judge of another version', () => {
  /** It answers as the first release does, which knows no test site and goes by `?part=` alone. */
  async function olderJudge(editPage = (html) => html) {
    const secret = randomUUID();
    const paths = new Set();
    const { address, host, port } = await own(
      webServer((request, response) => {
        const { pathname, searchParams: query } = new URL(request.url, 'http://judge');
        const origin = request.socket.remoteAddress;
        paths.add(pathname);
        response.setHeader('cache-control', 'no-store').setHeader('x-content-type-options', 'nosniff');
        const part = PARTS.get(query.get('part'));
        if (part)
          return response
            .setHeader('content-type', part.type)
            .setHeader('x-proxybus-exit', origin)
            .end(editPage(part.body));

        const session = query.get('session') ?? randomUUID();
        if (!query.has('session')) response.setHeader('x-proxybus-session', `${session}.${digest(secret, session)}`);
        const proxybus = { version: 1, stunPort: request.socket.localPort };
        const reply = { origin, headers: request.headers, args: Object.fromEntries(query), proxybus };
        response.setHeader('content-type', 'application/json').end(signedJson(reply, digest(secret, session)));
      }),
    );
    await own(startStun({ host, port }, () => {}));
    return { url: `http://${address}/`, paths };
  }

  it('the first release gives right results, and is asked for nothing that it lacks', async () => {
    const { url, paths } = await olderJudge();
    expect(await world.summaries({ judge: url })).toEqual(RIGHT);
    const { results, warnings } = await world.check([honestOne()], { judge: url, stages: BOTH_STAGES });
    expect(results[0]).toMatchObject({ status: 'ok', contentIntact: null, browser: { exitIp: results[0].exitIp } });
    expect([warnings, [...paths]]).toEqual([[], ['/']]);
  });

  it.each([injectIntoHtml, injectIntoScripts])('the first release still catches %o', async (onReply) => {
    expect(await verdictWith({ onReply }, (await olderJudge()).url)).toBe('unsafe/tampered');
  });

  it('beside a new judge, the test site is still compared', async () => {
    const judge = [(await olderJudge()).url, (await own(testJudge())).url];
    const { results } = await world.check(aliases(world.honest.elite.address, 6), { judge });
    expect(results).toMatchObject(Array(6).fill({ status: 'ok', contentIntact: true }));
  });

  it("one whose page and script differ from the checker's blames no one in Chrome", async () => {
    const { url } = await olderJudge((text) => text.replace('proxybus judge', 'A newer judge').replace('8000', '9000'));
    const { results } = await world.check([honestOne()], { judge: url, stages: BOTH_STAGES });
    expect(results[0]).toMatchObject({ status: 'ok', detail: null });
  });
});

it("ziproxy with Debian's settings leaves the test site alone, its image too", async () => {
  const judge = await own(testJudge());
  const via = await own(ziproxy({ exit: '127.0.6.6' }));
  for (const file of Object.values(SITE)) {
    const { headers, body } = await get(`${judge.url}site/1/${file.name}`, {
      via,
      headers: { 'accept-encoding': 'gzip' },
    });
    const content = headers['content-encoding'] === 'gzip' ? gunzipSync(body) : body;
    expect([headers['content-type'], content.equals(file.body)]).toEqual([file.headers['content-type'], true]);
  }
});
