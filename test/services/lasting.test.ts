// What `up` needs in order to run for months, and beside other machines.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { listGridSessions } from '../../src/browser/index.js';
import { createEnvelope } from '../../src/index.js';
import { planChromes } from '../../src/services/chromes.js';
import { BIN, cliCommand, jsonLines, runCli, startCli } from '../support/cli.js';
import { smallDisk } from '../support/disk.js';
import { testJudge } from '../support/judge.js';
import { descendantsOf, listeningAddresses } from '../support/processes.js';
import { beanstalkdWithoutBinlog, jobsIn, putRaw, tubeOf } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { freePort, memcached } from '../support/servers.js';
import { freeOffset, PORTS, startUp } from '../support/up.js';

const { own, file, folder } = useScope();
const childOf = (up, text) => descendantsOf(up.run.child.pid).find(({ command }) => command.includes(text));

async function lightUp(flags, data = folder()) {
  const judge = await own(testJudge());
  return startUp(own, [...judge.flags, '--stages', 'curl', ...flags], { data });
}

it('goes on supervising while it cannot write up.json, and writes it once it can', async () => {
  const disk = await own(smallDisk(40));
  const up = await lightUp([], disk.path);
  const first = childOf(up, 'memcached').pid;
  disk.fill();
  process.kill(first, 'SIGKILL');
  await expect.poll(() => up.run.stderr).toContain(`up.json: ${disk.cause}`);
  await expect.poll(() => childOf(up, 'memcached')?.pid ?? first).not.toBe(first);

  disk.free();
  const recorded = () => JSON.parse(readFileSync(join(disk.path, 'up.json'), 'utf8')).children.map(({ pid }) => pid);
  await expect.poll(recorded).toContain(childOf(up, 'memcached').pid);
  expect([(await up.run.stop()).code, existsSync(join(disk.path, 'up.json'))]).toEqual([0, false]);
});

it('goes on supervising while its log cannot be written', async () => {
  const [judge, offset] = [await own(testJudge()), await freeOffset()];
  const flags = [...judge.flags, '--stages', 'curl', '--port-offset', String(offset)];
  const run = await own(startCli(['up', ...flags], { command: cliCommand({ prelude: 'exec 2>/dev/full' }) }));
  const isHealthy = async () => (await fetch(`http://127.0.0.1:${PORTS.panel + offset}/healthz`)).ok;
  await expect.poll(isHealthy).toBe(true);
  const first = childOf({ run }, 'memcached').pid;
  process.kill(first, 'SIGKILL');
  await expect.poll(() => childOf({ run }, 'memcached')?.pid ?? first).not.toBe(first);
  expect((await run.stop()).code).toBe(0);
});

it('expires the finished jobs that the history has, and no others', async () => {
  const up = await lightUp(['--expire-finished', '1s']);
  const unrecorded = createEnvelope({ host: 'a', port: 1, status: 'ok' }, { steps: ['done:located'] });
  await putRaw(up.queue, 'stopped', unrecorded);
  await putRaw(up.queue, 'stopped', 'no envelope');
  await up.give([`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`], '--stages', 'curl');

  await expect.poll(() => tubeOf(up.queue, 'stopped')).toMatchObject({ deletes: 2 });
  expect((await jobsIn(up.queue)).map(({ body }) => body.toString())).toEqual([
    JSON.stringify(unrecorded),
    'no envelope',
  ]);
  expect(jsonLines((await up.cli(['exporter', '-f', 'jsonl'])).stdout)).toHaveLength(2);
});

it('offers its queue, and nothing else, at another address, with a warning', async () => {
  const up = await lightUp(['--share-queue', '127.0.2.1']);
  expect(up.run.stderr).toContain(`the queue is open at 127.0.2.1:${up.ports.queue}, with no login`);
  const addresses = listeningAddresses([{ pid: up.run.child.pid }, ...descendantsOf(up.run.child.pid)]);
  expect(addresses.filter((address) => address !== '127.0.0.1')).toEqual(['127.0.2.1']);

  const remote = await own(startCli(['worker', 'timezone', '--queue', `127.0.2.1:${up.ports.queue}`]));
  await expect.poll(() => tubeOf(up.queue, 'timezone')).toMatchObject({ workers: 1 });
  await remote.stop('SIGKILL');
  await expect.poll(() => tubeOf(up.queue, 'timezone')).toMatchObject({ workers: 0 });
});

it("gives its workers the stages' settings, and no concurrency that was not asked for", async () => {
  const list = file('hosting', '64500\n');
  const reach = ['--reach', 'localhost:1', '--reach', '[::1]:2'];
  const up = await lightUp(['--samples', '3', '--speed', '2KB', ...reach, '--hosting-list', list]);
  const environment = readFileSync(`/proc/${childOf(up, 'worker curl').pid}/environ`, 'utf8').split('\0');
  expect(environment).toEqual(
    expect.arrayContaining([
      ...['PROXYBUS_SAMPLES=3', 'PROXYBUS_SPEED=2000', 'PROXYBUS_REACH=localhost:1 [::1]:2'],
      ...[`PROXYBUS_HOSTING_LIST=${list}`, 'PROXYBUS_CONCURRENCY='],
    ]),
  );
});

it("shares the machine's Chromes among its workers, unless --browsers is given", () => {
  const plan = (minWorkers, browsers = undefined) => planChromes({ minWorkers, maxWorkers: 8, browsers }, 6);
  expect([plan(0), plan(2), plan(8), plan(1, 5)]).toEqual([
    { sessions: 6, perWorker: 6, mostWorkers: 1 },
    { sessions: 6, perWorker: 3, mostWorkers: 2 },
    { sessions: 6, perWorker: 1, mostWorkers: 6 },
    { sessions: 40, perWorker: 5, mostWorkers: 8 },
  ]);
});

it('starts no more browser workers than a machine with one core has Chromes', async () => {
  const core = /Cpus_allowed_list:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
  const judge = await own(testJudge());
  const flags = [...judge.flags, '--stages', 'curl,browser', '--min-workers', '3', '--max-workers', '3'];
  const up = await startUp(own, flags, { data: folder(), command: ['taskset', '-c', core, process.execPath, BIN] });
  const chromesOf = ({ pid }) => /PROXYBUS_BROWSERS=(\d+)/.exec(readFileSync(`/proc/${pid}/environ`, 'utf8'))[1];
  const workers = descendantsOf(up.run.child.pid).filter(({ command }) => command.includes('worker browser'));
  expect(workers.map(chromesOf)).toEqual(['1', '1']);
  expect((await listGridSessions(up.grid)).slots.total).toBe(2);
});

it("names the remedy when the system's own beanstalkd has its port, and warns if that one is used", async () => {
  const offset = await freeOffset();
  const theirs = await own(beanstalkdWithoutBinlog(PORTS.queue + offset));
  const { code, stderr } = await runCli(['up', '--stages', 'curl', '--port-offset', String(offset)]);
  expect([code, stderr]).toEqual([1, expect.stringContaining('sudo systemctl disable --now beanstalkd')]);

  const up = await lightUp(['--queue', theirs.address, '--cache', (await own(memcached())).address]);
  expect(up.run.stderr).toContain('has no binlog');
});

it.each([
  [['--share-queue', '127.0.2.1:11300'], 'with no port'],
  [['--share-queue', '127.0.0.1'], 'that other machines can reach'],
  [['--share-queue', '127.0.2.1', '--queue', '127.0.0.1:1'], 'cannot go with --queue'],
  [['--expire-finished', '30d'], 'must be shorter than --retention'],
])('refuses %j', async (flags, cause) => {
  expect(await runCli(['up', ...flags])).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
});

it('doctor shows the age of each database and of the zone rules', async () => {
  const doctor = ['doctor', '--port-offset', String(await freeOffset())];
  const { stdout } = await runCli(doctor);
  const aged = stdout.matchAll(/^(?:ok|warn) +(\w+) +bundled, from \d{4}-\d\d-\d\d \([\d,]+ days? old\)/gm);
  expect([...aged].map(([, name]) => name)).toEqual(['places', 'networks']);
  const damaged = await runCli([...doctor, '--asn-db', file('asn.mmdb', 'no database')]);
  expect(damaged.stdout).toMatch(/^fault +networks +.*--asn-db/m);
  expect(stdout).toMatch(new RegExp(`^(ok|warn) +zone rules +release ${process.versions.tz}`, 'm'));
});
