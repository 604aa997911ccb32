import { beforeAll, expect, it } from 'vitest';
import { jsonLines, runCli } from '../support/cli.js';
import { testJudge } from '../support/judge.js';
import { envelopesIn } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd, freePort } from '../support/servers.js';
import { startUp } from '../support/up.js';

const { own, folder } = useScope('all');
let up, env, closed;

const cli = (args, more = {}) => runCli(args, { env: { ...env, ...more } });

beforeAll(async () => {
  env = { XDG_DATA_HOME: folder(), PROXYBUS_DATA: '' };
  const judge = await own(testJudge());
  up = await startUp(own, [...judge.flags, '--stages', 'curl', '--vantage', 'home'], { data: folder(), env });
  closed = `127.0.0.1:${await freePort()}`;
});

it("finds up's ports, stages and data", async () => {
  expect((await cli(['givethejob', closed])).stderr).not.toContain('worker is running');
  expect(JSON.parse((await cli(['status', '--json'])).stdout).queue).toBe(`127.0.0.1:${up.ports.queue}`);
  const exported = async (more?) => jsonLines((await cli(['exporter', '--format', 'jsonl'], more)).stdout);
  await expect.poll(exported).toMatchObject([{ status: 'dead', vantage: 'home' }]);
  expect(await exported({ PROXYBUS_VANTAGE: 'elsewhere' })).toHaveLength(1);
});

it('lets flags and variables win, and takes nothing from an up with another queue', async () => {
  const other = await own(beanstalkd());
  await cli(['givethejob', closed], { PROXYBUS_QUEUE: other.address });
  expect((await envelopesIn(other, 'curl'))[0].replyto).toHaveLength(3);
  expect((await cli(['exporter', '--data', folder()])).stderr).toContain('no history at');
});

it('names the servers with --servers, which a flag beats and a variable does not', async () => {
  const servers = ['status', '--json', '--servers', '127.0.0.1', '--port-offset', String(up.offset)];
  const other = await own(beanstalkd());
  const queueOf = async (args, more?) => JSON.parse((await cli(args, more)).stdout).queue;
  expect(await queueOf(servers, { PROXYBUS_QUEUE: other.address })).toBe(`127.0.0.1:${up.ports.queue}`);
  expect(await queueOf([...servers, '--queue', other.address])).toBe(other.address);
});

it.each([
  [['up', '--share', '10.0.0.5'], 'needs a token'],
  [['up', '--share', '10.0.0.5:80', '--token', 't'], 'no port'],
  [['up', '--share', '127.0.0.1', '--token', 't'], 'other machines can reach'],
  [['givethejob', 'a:1', '--from', 'new/york'], '--from must be a name'],
  [['worker', 'curl', '--vantage', 'a,b'], 'one vantage'],
])('refuses %j', async (args, cause) => {
  expect(await cli(args)).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
});
