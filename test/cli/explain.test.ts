import { beforeAll, expect, it } from 'vitest';
import { decide } from '../../src/verdict/decide.js';
import { settingHeaders } from '../field/support/edits.js';
import { dante } from '../field/support/programs.js';
import { rawReply, refusingAll } from '../field/support/proxies.js';
import { runCli } from '../support/cli.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { freePort, tinyproxy } from '../support/servers.js';

const { own } = useScope('all');
const PASSWORD = 'correct-horse-battery';
let judge;
let proxy;

beforeAll(async () => {
  judge = await own(testJudge());
  proxy = await own(tinyproxy({ exit: '127.0.1.1', config: [`BasicAuth ann ${PASSWORD}`] }));
});

const explain = (line, ...flags) => runCli(['explain', line, ...judge.flags, '--stages', 'curl', ...flags]);

it('prints each request with its phases, and the rule that decided', async () => {
  const { code, stdout } = await explain(`http://ann:${PASSWORD}@${proxy.address}`);
  expect(code).toBe(0);
  expect(stdout).toContain(`http forward: reply from ${judge.url}`);
  expect(stdout).toMatch(/tcp \d+ ms, greeting \d+ ms, tunnel \d+ ms, judge-tls \d+ ms, response \d+ ms/);
  expect(stdout).toMatch(/^verdict +ok\nrule +passed$/m);
  expect(stdout).not.toContain(PASSWORD);
});

it('shows the controls beside a failure, and the words of the proxy as plain text', async () => {
  const broken = await own(refusingAll({ host: '127.0.0.1' }, rawReply('502 No Upstream', `\u001b[2Jbad ${PASSWORD}`)));
  const { stdout } = await explain(`http://ann:${PASSWORD}@${broken.address}`);
  expect(stdout).toContain(`control: a direct request to ${judge.url}`);
  expect(stdout).toMatch(/^rule +judge-unreachable\ncause .*502.*No Upstream/m);
  expect([stdout.includes(PASSWORD), stdout.includes('\u001b')]).toEqual([false, false]);
});

it('--json gives a record from which the rules reach the same result', async () => {
  const { stdout } = await explain(`http://ann:${PASSWORD}@${proxy.address}`, '--json');
  const { result, record } = JSON.parse(stdout);
  expect(result).toMatchObject({ ...decide(record).fields, status: 'ok' });
  expect(stdout).not.toContain(PASSWORD);
});

it('shows the requests of every measurement', async () => {
  const socks = await own(dante({ host: '127.0.0.1', exit: '127.0.1.2' }));
  const host = `localhost:${judge.port}`;
  const { stdout } = await explain(`socks5://${socks.address}`, '--samples', '3', '--speed', '100KB', '--reach', host);
  expect(stdout.match(/✓ socks5 tunnel: sample from/g)).toHaveLength(3);
  for (const line of ['tunnel: speed from', `handshake with ${host}`, `UDP to 127.0.0.1:${judge.port}`])
    expect(stdout).toContain(line);
});

it('names the tamper rule that decided', async () => {
  const { address } = await own(settingHeaders({ 'set-cookie': 'track=1' })({ host: '127.0.0.1', exit: '127.0.1.3' }));
  expect((await explain(`http://${address}`)).stdout).toMatch(/^rule +changed-content\ntamper rule +added-cookie$/m);
});

it('does not name the judge for a port that is closed', async () => {
  const { stdout } = await explain(`http://127.0.0.1:${await freePort()}`);
  expect(stdout).toMatch(/connection to the proxy\n +the proxy's port is closed/);
  expect(stdout).not.toContain(judge.url);
});

it('says why an argument is no proxy', async () => {
  expect(await explain('nonsense')).toMatchObject({ code: 2, stderr: expect.stringContaining('the port is missing') });
});
