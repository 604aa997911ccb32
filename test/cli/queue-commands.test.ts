import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { createEnvelope } from '../../src/index.js';
import { aliases } from '../support/checking.js';
import { rawServer, webServer } from '../support/fakes.js';
import { startOnTerminal } from '../support/cli.js';
import { envelopesIn, jobsIn, putRaw, tubeOf } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { freePort } from '../support/servers.js';
import { queueSystem } from '../support/system.js';

const { own, folder } = useScope();
const closedLines = async (amount) => aliases(`127.0.0.1:${await freePort()}`, amount);

describe('clear --group', () => {
  it('cancels one list, with the jobs that a worker holds, and says how many', async () => {
    const { queue, give, worker, cli } = await queueSystem(own);
    const silent = await own(rawServer((socket) => socket.resume()));
    await give(aliases(silent.address, 3), '--group', 'kept', '--stages', 'curl');
    await give(aliases(silent.address, 20), '--group', 'wrong', '--stages', 'curl');
    await give(aliases(silent.address, 2), '--group', 'wrong', '--from', 'lima', '--since', '1h');
    await worker('curl', '--concurrency', '8', '--timeout', '600');
    await expect.poll(() => tubeOf(queue, 'curl')).toMatchObject({ reserved: 8 });

    const cleared = await cli(['clear', '--group', 'wrong', '--yes']);
    expect(cleared).toMatchObject({
      code: 0,
      stderr: 'Deleted 22 jobs of the group wrong, among them 5 held by workers\n',
    });
    const left = (await jobsIn(queue)).map(({ body, state }) => `${JSON.parse(body).groupid} ${state}`);
    expect(left).toEqual(Array(3).fill('kept reserved'));

    await give(await closedLines(1), '--group', 'wrong', '--stages', 'curl');
    await expect.poll(() => envelopesIn(queue, 'stopped')).toMatchObject([{ payload: { reason: 'refused' } }]);
  });

  it('asks first, and keeps to the tubes that are named', async () => {
    const { queue, give, cli } = await queueSystem(own);
    await give(await closedLines(2), '--group', 'g');
    expect((await cli(['clear', '--group', 'g'])).stderr).toContain('pass --yes');
    expect((await cli(['clear', 'stopped', '--group', 'g', '--yes'])).stderr).toContain('Deleted 0 jobs');
    expect(await jobsIn(queue)).toHaveLength(2);
  });
});

describe('restore', () => {
  async function backedUp(amount, ...flags) {
    const system = await queueSystem(own);
    const file = join(folder(), 'backup');
    await system.give(await closedLines(amount), ...flags);
    await system.cli(['backup', file]);
    await system.cli(['clear', '--all', '--yes']);
    return { ...system, file };
  }

  it("goes by an envelope's own time, and not by the delay that remained", async () => {
    const { queue, cli, file } = await backedUp(1, '--since', '3s');
    writeFileSync(file, readFileSync(file, 'utf8').replace(/"delay":\d+/, '"delay":3600'));
    await sleep(3000);
    await cli(['restore', file]);
    expect(await tubeOf(queue, 'curl')).toMatchObject({ ready: 1 });
  });

  it('doubles nothing when it runs twice at once', async () => {
    const { queue, cli, file } = await backedUp(10_000);
    const runs = await Promise.all([cli(['restore', file]), cli(['restore', file])]);
    expect(runs.filter(({ stderr }) => stderr.includes('Restored 10,000'))).toHaveLength(1);
    expect(await tubeOf(queue, 'curl')).toMatchObject({ ready: 10_000 });
  });
});

it('warns of jobs whose turn comes after --till', async () => {
  const { give } = await queueSystem(own);
  const lines = await closedLines(5);
  expect((await give(lines, '--rate', '6/m', '--till', '15s')).stderr).toContain('3 of them will expire');
  expect((await give(lines, '--till', '2020-01-01')).stderr).toContain('5 of them will expire');
  expect((await give(lines, '--rate', '6/m', '--till', '1h')).stderr).not.toContain('expire');
});

it("pauses and resumes a stage's tubes at every vantage", async () => {
  const { queue, give, worker, cli, arrived } = await queueSystem(own);
  await worker('curl', '--vantage', 'lima');
  await cli(['pause', 'curl']);
  await give(await closedLines(1), '--from', 'lima');
  expect(await tubeOf(queue, 'curl.lima')).toMatchObject({ ready: 1, paused: true });
  await cli(['resume', 'curl']);
  expect(await arrived('stopped', 1)).toMatchObject([
    { route: [{ task: 'check:curl.lima', tube: 'curl' }], payload: { vantage: 'lima' } },
  ]);
});

it('counts a job that is retried as done once', async () => {
  const { queue, judge, arrived } = await queueSystem(own);
  const nodes = [{ maxSessions: 1, slots: [{ stereotype: { browserName: 'chrome' } }] }];
  const grid = await own(
    webServer(({ url }, response) =>
      response.writeHead(url === '/status' ? 200 : 400).end(JSON.stringify({ value: { nodes } })),
    ),
  );
  const payload = { host: '127.0.0.1', port: await freePort(), status: 'ok', protocols: ['http'], plainHttp: true };
  await putRaw(queue, 'browser', createEnvelope(payload, { steps: ['browse:browser'] }));
  const flags = ['--queue', queue.address, '--grid', `http://${grid.address}`, '--retries', '1', ...judge.flags];
  const worker = await own(startOnTerminal(['worker', 'browser', ...flags]));
  expect((await arrived('errors', 1))[0].route.map(({ outcome }) => outcome)).toEqual(['retry', 'error']);
  await expect.poll(() => worker.stdout.split('error:errors')[1]).toContain('1 job done');
});
