import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { clientOf } from '../panel/panel.js';
import { jsonLines, runCli, startCli } from '../support/cli.js';
import { httpProxy } from '../support/fakes.js';
import { filesHolding } from '../support/files.js';
import { testJudge } from '../support/judge.js';
import { jobsIn, putRaw } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd, microsocks } from '../support/servers.js';
import { startUp } from '../support/up.js';
import { withConfig } from '../watch/support.js';

const { own, folder } = useScope();
const PASS = 'hunter2/known';
const SPELLINGS = ['hunter2', btoa(`ann:${PASS}`)];
const env = { PROXYBUS_SECRET: 'correct horse' };

it('no file under the data folder holds a password after a full run of `up`, nor does a backup', async () => {
  const judge = await own(testJudge());
  const web = await own(
    httpProxy({ exit: '127.0.7.1', login: `ann:${PASS}`, headers: { 'proxy-authorization': `Basic ${SPELLINGS[1]}` } }),
  );
  const quiet = await own(httpProxy({ exit: '127.0.7.3', login: `ann:${PASS}` }));
  const socks = await own(microsocks({ exit: '127.0.7.2', user: 'ann', pass: PASS }));
  const cwd = withConfig(folder(), { heartbeat: '1s', sources: [{ group: 'acme', list: 'acme.txt' }] });
  writeFileSync(join(cwd, 'acme.txt'), `${socks.address}:ann:${PASS}`);
  const up = await startUp(own, judge.flags, { data: folder(), cwd, env });
  const cli = (args, input = '') => runCli([...args, '--data', up.data], { env, input });
  const api = clientOf(`${up.panel}/`);

  await cli(['givethejob', '-'], `${quiet.address}:ann:${PASS}`);
  await api.send('POST', 'api/jobs', { body: `${web.address}:ann:${PASS}` });
  const scored = async () =>
    jsonLines((await cli(['exporter', '--format', 'jsonl', '--min-score', '1'])).stdout).map(({ pass }) => pass);
  await expect.poll(scored, { timeout: 150_000, interval: 1000 }).toEqual([PASS, PASS]);
  const unsafe = await cli(['exporter', '--format', 'jsonl', '--status', 'unsafe']);
  expect(jsonLines(unsafe.stdout)).toMatchObject([{ port: web.port, pass: PASS }]);
  expect((await api.get('api/pool/pick')).pass).toBe(PASS);

  const [queueCopy, historyCopy] = ['queue.backup', 'history.backup'].map((name) => join(up.data, name));
  expect([(await cli(['backup', queueCopy])).code, (await cli(['backup', historyCopy, '--history'])).code]).toEqual([
    0, 0,
  ]);
  expect((await cli(['exporter', queueCopy])).stdout).toContain(PASS);
  expect(await runCli(['exporter', queueCopy])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('PROXYBUS_SECRET'),
  });
  expect(filesHolding(up.data, ...SPELLINGS)).toEqual([]);
  await up.run.stop();
  expect(filesHolding(up.data, ...SPELLINGS)).toEqual([]);
  expect(filesHolding(up.data, '"user":"ann"')).toEqual(
    expect.arrayContaining(['history.sqlite', 'binlog.1', 'history.backup']),
  );
}, 300_000);

it("a worker without the secret leaves a job alone, and one with it takes another program's plain job too", async () => {
  const [judge, queue] = [await own(testJudge()), await own(beanstalkd())];
  const socks = await own(microsocks({ exit: '127.0.7.2', user: 'ann', pass: PASS }));
  const at = ['--queue', queue.address];
  await runCli(['givethejob', `${socks.address}:ann:${PASS}`, '--stages', 'curl', '--group', 'paid', ...at], { env });
  for (const secret of ['', 'another']) {
    const worker = await own(startCli(['worker', 'curl', ...at, ...judge.flags], { env: { PROXYBUS_SECRET: secret } }));
    await expect.poll(() => worker.stdout + worker.stderr).toMatch(/handed back: .*sealed.*PROXYBUS_SECRET/);
    await worker.stop();
  }
  expect((await runCli(['status', ...at])).stdout).toMatch(/paid/);

  const payload = { host: socks.host, port: socks.port, user: 'ann', pass: PASS };
  await putRaw(queue, 'curl', JSON.stringify({ _type: 'ESBtaskQueue', task: 'check:curl', payload }));
  const copy = join(folder(), 'queue.backup');
  await runCli(['backup', copy, ...at], { env });
  expect(filesHolding(join(copy, '..'), ...SPELLINGS)).toEqual([]);
  expect((await runCli(['restore', copy, ...at], { env })).stderr).toContain('Restored 0 jobs; 2 already queued');

  await own(startCli(['worker', 'curl', ...at, ...judge.flags], { env }));
  await expect.poll(async () => (await jobsIn(queue, 'located')).length).toBe(2);
  expect(
    JSON.stringify(await jobsIn(queue, 'located'), (_name, value) =>
      value?.type === 'Buffer' ? String(Buffer.from(value)) : value,
    ),
  ).not.toContain('hunter2');
});
