import net from 'node:net';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { QueueAdmin } from '../../src/bus/beanstalk/admin.js';
import { aliases, verdictOf } from '../support/checking.js';
import { jsonLines, runCli, startCli } from '../support/cli.js';
import { httpProxy, rawServer } from '../support/fakes.js';
import { KATHMANDU, TOKYO } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { KEEPS_LOGINS, freePort, memcached, microsocks, tinyproxy } from '../support/servers.js';
import { queueSystem } from '../support/system.js';

const { own, folder } = useScope();

/** Stands between workers and beanstalkd. After `cut()`, each connection ends halfway through its next reply. */
async function faultyWire(server) {
  const doomed = new Set();
  const clients = new Set();
  const wire = { cuts: 0, cut: () => clients.forEach((client) => doomed.add(client)) };
  const relay = await rawServer((client) => {
    const upstream = net.connect({ port: server.port, host: server.host, noDelay: true });
    clients.add(client.setNoDelay().on('close', () => (clients.delete(client), upstream.destroy())));
    client.pipe(upstream);
    upstream.on('error', () => {}).on('close', () => client.end());
    upstream.on('data', (reply) => {
      if (!doomed.has(client)) return client.write(reply);
      wire.cuts++;
      upstream.destroy();
      client.end(reply.subarray(0, reply.length >> 1));
    });
  });
  return Object.assign(wire, { address: relay.address, close: relay.close });
}

it('ends 2,000 proxies with their right verdict, once, through kills, restarts and cut replies', async () => {
  const places = { '127.0.1.1': KATHMANDU, '127.0.1.2': TOKYO };
  const { queue, judge, give, cli, status } = await queueSystem(own, { places });
  const cache = await own(memcached());
  const wire = await own(faultyWire(queue));
  const advert = (reply) => void (reply.body += '<p>advert</p>');
  const kinds = [
    [await own(tinyproxy({ exit: '127.0.1.1', config: KEEPS_LOGINS })), 'http', 'ok Asia/Kathmandu'],
    [await own(microsocks({ exit: '127.0.1.2' })), 'socks5', 'ok Asia/Tokyo'],
    [await own(httpProxy({ exit: '127.0.1.3', edit: advert })), 'http', 'unsafe/tampered null'],
    [await own(microsocks({ exit: '127.0.1.4', user: 'ann', pass: 'x' })), 'socks5', 'dead/auth null'],
    [{ address: `127.0.0.1:${await freePort()}` }, 'http', 'dead/refused null'],
  ];
  const lists = kinds.map(([{ address }, scheme]) => aliases(address, 400, scheme));
  const mixed = lists[0].flatMap((_, index) => lists.map((list) => list[index]));
  // The rate keeps jobs coming for as long as the trouble lasts, however fast the machine is.
  await give(mixed, '--stages', 'curl,timezone', '--group', 'chaos', '--rate', '100');

  const flags = [...judge.flags, '--queue', wire.address, '--cache', cache.address, '--concurrency', '40'];
  const hire = (stage) => own(startCli(['worker', stage, ...flags, '--timeout', '30']));
  const survivors = [await hire('curl'), await hire('timezone')];
  for (const survivor of survivors) await expect.poll(() => survivor.stderr).toContain('taking jobs');

  // The binlog is written before each reply, so even SIGKILL loses nothing while the machine stays up.
  const restart = (server) => server.stop('SIGKILL').then(() => server.start());
  const troubles = [wire.cut, () => restart(queue), () => restart(cache), wire.cut, () => restart(queue), wire.cut];
  for (const trouble of troubles) {
    const victims = [await hire('curl'), await hire('timezone')];
    await expect.poll(() => victims.every(({ stderr }) => stderr.includes('taking jobs'))).toBe(true);
    await new Promise((resolve) => setTimeout(resolve, 700));
    await Promise.all(victims.map((victim) => victim.stop('SIGKILL')));
    await trouble();
  }

  const inStages = async (admin) =>
    (await admin.tubes()).some(
      ({ name, ready, delayed, reserved }) => ['curl', 'timezone'].includes(name) && ready + delayed + reserved > 0,
    );
  await expect.poll(() => QueueAdmin.use(queue, inStages), { timeout: 150_000, interval: 500 }).toBe(false);
  expect(wire.cuts).toBeGreaterThanOrEqual(6);
  expect(survivors.map(({ child }) => child.exitCode)).toEqual([null, null]);
  expect((await status()).groups).toEqual([
    { id: 'chaos', total: 2000, waiting: 0, ok: 800, unsafe: 400, dead: 800, unknown: 0 },
  ]);

  const backup = join(folder(), 'backup');
  await cli(['backup', backup]);
  const exported = jsonLines((await runCli(['exporter', backup, '--format', 'jsonl'])).stdout);
  expect(exported.map((result) => `${result.proxy} ${verdictOf(result)} ${result.timezone}`).sort()).toEqual(
    kinds.flatMap(([, , verdict], index) => lists[index].map((proxy) => `${proxy} ${verdict}`)).sort(),
  );
}, 240_000);
