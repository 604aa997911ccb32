// Real servers from Debian's packages, on loopback. Each proxy leaves from the address that it is given.
import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const HOST = '127.0.0.1';
const handedOut = new Set<number>();

export function tinyproxy({ exit, config = [] as string[] }) {
  return server('tinyproxy', (port, folder) => {
    const lines = [
      `Port ${port}`,
      `Listen ${HOST}`,
      `Bind ${exit}`,
      'Timeout 30',
      'MaxClients 500',
      'LogLevel Critical',
    ];
    writeFileSync(join(folder, 'conf'), [...lines, ...config, ''].join('\n'));
    return ['-d', '-c', join(folder, 'conf')];
  });
}

/** tinyproxy keeps a login from the site only if it checks that login, or lets nothing but these headers through. */
export const KEEPS_LOGINS = ['Host', 'User-Agent', 'Accept', 'Accept-Encoding'].map((name) => `Anonymous "${name}"`);

export function squid({ exit, config = [] as string[] }) {
  return server(
    'squid',
    (port, folder) => {
      const lines = [
        `http_port ${HOST}:${port}`,
        `tcp_outgoing_address ${exit}`,
        ...['visible_hostname squid.test', `dns_nameservers ${HOST}`, 'pid_filename none', 'pinger_enable off'],
        ...['access_log none', 'cache_log /dev/null', 'cache deny all', 'cache_mem 0', 'memory_cache_shared off'],
        ...['max_filedescriptors 1024', 'shutdown_lifetime 0 seconds'],
        ...config,
        'http_access allow all',
      ];
      writeFileSync(join(folder, 'conf'), [...lines, ''].join('\n'));
      return ['-N', '-n', `test${port}`, '-f', join(folder, 'conf')];
    },
    { stopWith: 'SIGTERM' },
  );
}

export function microsocks({ exit, user = undefined, pass = undefined }) {
  const login = user ? ['-u', user, '-P', pass] : [];
  return server('microsocks', (port) => ['-i', HOST, '-p', String(port), '-b', exit, ...login]);
}

export function beanstalkd(args: string[] = []) {
  return server('beanstalkd', (port, folder) => ['-l', HOST, '-p', String(port), '-b', folder, ...args]);
}

export function memcached() {
  const user = process.getuid() === 0 ? ['-u', 'nobody'] : [];
  return server('memcached', (port) => ['-l', HOST, '-p', String(port), '-U', '0', ...user]);
}

/** A port that nothing listens on, at any address. It lies below the range that outgoing connections use. */
export async function freePort() {
  for (;;) {
    const port = randomInt(12_000, 32_000);
    if (handedOut.has(port)) continue;
    const probe = net.createServer();
    const free = await once(probe.listen(port), 'listening').then(
      () => true,
      () => false,
    );
    if (!free) continue;
    await new Promise((resolve) => probe.close(resolve));
    handedOut.add(port);
    return port;
  }
}

export async function accepts(port: number, host = HOST) {
  const socket = net.connect(port, host);
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** `stop()` and `start()` keep the port and the folder, as a restart does. */
export async function server(program: string, argsFor, { stopWith = 'SIGKILL' } = {}) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), `proxybus-${program}-`));
  chmodSync(folder, 0o755);
  let child, ended;

  const handle = {
    host: HOST,
    port,
    address: `${HOST}:${port}`,
    async start() {
      let output = '';
      const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
      child = spawn(program, argsFor(port, folder), { env, stdio: ['ignore', 'ignore', 'pipe'] });
      child.stderr.on('data', (chunk) => (output = (output + chunk).slice(-2000)));
      let failure;
      ended = once(child, 'exit').then(
        () => (failure = output || 'it exited'),
        (error) => (failure = error.message),
      );
      for (let tries = 0; !(await accepts(port)); tries++) {
        if (failure || tries > 1500) throw new Error(`${program} did not start: ${failure ?? output}`);
        await sleep(20);
      }
    },
    async stop(signal = stopWith) {
      child.kill(signal);
      await ended;
    },
    signal: (name) => child.kill(name),
    /** A signal takes effect a moment after it is sent, and in each thread by itself. */
    async freeze() {
      child.kill('SIGSTOP');
      const threads = `/proc/${child.pid}/task`;
      const isStopped = (id) => readFileSync(`${threads}/${id}/stat`, 'latin1').includes(') T ');
      while (!readdirSync(threads).every(isStopped)) await sleep(5);
    },
    async close() {
      await handle.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await handle.start();
  return handle;
}
