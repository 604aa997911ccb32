import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { jobsIn } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd } from '../support/servers.js';
import { testPanel } from './panel.js';

const { own, folder } = useScope();
const lines = (amount, line) => Array.from({ length: amount }, (_, index) => line(index)).join('\n');

it.each([
  ['unreadable lines', lines(100_000, (index) => `no proxy here ${index}`)],
  [
    'YAML',
    `proxies:\n${lines(10_000, (index) => `  - {name: p${index}, type: http, server: 203.0.113.7, port: ${index + 1}}`)}`,
  ],
])("reads an upload of %s outside the panel's own thread", async (_name, body) => {
  const panel = await own(testPanel({ data: folder(), queue: await own(beanstalkd()) }));
  let [isDone, answers] = [false, 0];
  const upload = panel.send('POST', 'api/jobs', { body }).finally(() => (isDone = true));
  for (; !isDone; answers++) await panel.get('api/pool/pick');
  expect([200, 400]).toContain((await upload).status);
  expect(answers).toBeGreaterThan(50);
});

it('refuses a packed list of millions, names the limit, and queues nothing', async () => {
  const queue = await own(beanstalkd());
  const panel = await own(testPanel({ data: folder(), queue }));
  const body = gzipSync(
    lines(2_600_000, (index) => `203.0.113.${index % 250}:${1 + Math.floor(index / 250)}`),
    { level: 1 },
  );
  const { status, json } = await panel.send('POST', 'api/jobs', { body });
  expect([status, json.error]).toEqual([400, expect.stringContaining('at most 2,500,000 proxies')]);
  expect(await jobsIn(queue)).toEqual([]);
});
