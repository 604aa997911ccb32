// The queue, the judge and two workers on hosts of their own, with one worker cut off for a while. It needs root.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startFarm } from './support/farm.js';
import { launch, measure, memoryMb, printTable, PROXYBUS, scoped } from './support/measure.js';

const HOSTS = { queue: '192.168.77.1', farm: '192.168.77.2', first: '192.168.77.3', second: '192.168.77.4' };
const QUEUE = ['--queue', `${HOSTS.queue}:11300`];
const LINES = 40_000;
const RATE = 500;
/** Longer than the 30 s after which beanstalkd gives a silent worker's jobs to another. */
const CUT_SECONDS = 40;
const CALM_SECONDS = 15;
const TICKS_PER_SECOND = 100;

export async function run() {
  if (process.getuid() !== 0) throw new Error('network namespaces need root');
  await scoped(async (own, folder) => {
    const { on, setCable } = await own(makeHosts());
    const farm = await own(startFarm(folder, { net: 10, prefix: on('farm') }));
    const beanstalkd = await own(launch([...on('queue'), 'beanstalkd', '-l', HOSTS.queue, '-b', folder]));
    const cli = (host, ...args) => [...on(host), ...PROXYBUS, ...args, ...QUEUE];
    const hire = async (host) => {
      const { child } = await own(
        launch(cli(host, 'worker', 'curl', '--judge', farm.judge, '--timeout', '2'), { stderr: 'pipe' }),
      );
      const worker = { done: 0 };
      child.stderr.on('data', (text) => (worker.done += String(text).split('"outcome"').length - 1));
      return worker;
    };
    const workers = [await hire('first'), await hire('second')];
    await measure(cli('queue', 'givethejob', farm.list(LINES), '--stages', 'curl', '--rate', String(RATE)));

    const phases = [];
    const phase = async (name, lasting) => {
      const [before, startedAt] = [workers.map(({ done }) => done), performance.now()];
      await lasting();
      const seconds = Math.round((performance.now() - startedAt) / 1000);
      phases.push([name, seconds, ...workers.map(({ done }, index) => done - before[index])]);
    };
    await phase('both connected', () => sleep(CALM_SECONDS * 1000));
    setCable('second', 'down');
    await phase('second cut off', () => sleep(CUT_SECONDS * 1000));
    setCable('second', 'up');
    await phase('both connected', async () => {
      const giveUpAt = performance.now() + 120_000;
      while (workers[0].done + workers[1].done < LINES && performance.now() < giveUpAt) await sleep(200);
      await sleep(3000);
    });
    printTable([['jobs done', 'seconds', 'first', 'second'], ...phases]);

    const { pid } = beanstalkd.child;
    const [user, system] = readFileSync(`/proc/${pid}/stat`, 'latin1').split(' ').slice(13, 15).map(Number);
    const [microseconds, kb] = [((user + system) / TICKS_PER_SECOND) * 1e6, memoryMb(pid, 'VmRSS') * 1024];
    let text = '';
    await measure(cli('queue', 'status', '--json'), { onText: (more) => (text += more) });
    const { groups, tubes } = JSON.parse(text);
    const ended = tubes.filter(({ name }) => name !== 'history').reduce((sum, { ready }) => sum + ready, 0);
    console.log(
      `${LINES} proxies, of which ${LINES / 10} are live: ${JSON.stringify({ ...groups[0], id: undefined })}`,
    );
    console.log(`${ended - LINES} were delivered twice`);
    console.log(
      `beanstalkd, for each proxy: ${(microseconds / LINES).toFixed(0)} µs of CPU, ${(kb / LINES).toFixed(1)} KB`,
    );
  });
}

/** A namespace for each host and one for their switch. None has a way to or from this machine's own network. */
function makeHosts() {
  const named = (host) => `proxybus-${process.pid}-${host}`;
  const ip = (host, words) => execFileSync('ip', ['-n', named(host), ...words.split(' ')]);
  const all = ['switch', ...Object.keys(HOSTS)];
  for (const host of all) execFileSync('ip', ['netns', 'add', named(host)]);
  ip('switch', 'link add switch up type bridge');
  for (const [host, address] of Object.entries(HOSTS)) {
    ip('switch', `link add to-${host} up master switch type veth peer name eth0 netns ${named(host)}`);
    for (const words of [`address add ${address}/24 dev eth0`, 'link set eth0 up', 'link set lo up']) ip(host, words);
    ip(host, host === 'farm' ? 'route add local 10.0.0.0/8 dev lo' : `route add 10.0.0.0/8 via ${HOSTS.farm}`);
  }
  return {
    on: (host) => ['ip', 'netns', 'exec', named(host)],
    setCable: (host, state) => ip('switch', `link set to-${host} ${state}`),
    close: () => all.forEach((host) => execFileSync('ip', ['netns', 'delete', named(host)])),
  };
}
