// How each server is run under `up`. Each listens at the address that it is given, and no other.
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { writeAtomically } from '../common/atomic-file.js';
import type { Endpoint } from '../common/endpoint.js';
import { gridCommand, type GridOptions } from './grid-command.js';
import { cacheAnswers, gridAnswers, queueAnswers, vncAnswers } from './reachable.js';
import type { Service } from './supervised.js';

/** An X display that only holders of its cookie can open. */
export interface Screen {
  DISPLAY: string;
  XAUTHORITY: string;
}

/** `listenHost` must include the host of `at`. */
export async function beanstalkd(at: Endpoint, data: string, listenHost = at.host): Promise<Service> {
  const binlog = join(data, 'binlog');
  await mkdir(binlog, { recursive: true, mode: 0o700 });
  // No -z: a restart with a lower one would lose jobs, so it stays at the server's default.
  return {
    name: 'beanstalkd',
    program: 'beanstalkd',
    args: ['-l', listenHost, '-p', String(at.port), '-b', binlog],
    isReady: () => queueAnswers(at),
  };
}

export function memcached(at: Endpoint): Service {
  const user = process.getuid?.() === 0 ? ['-u', hasOnlyOneUser() ? 'root' : 'nobody'] : [];
  return {
    name: 'Memcached',
    program: 'memcached',
    args: ['-l', at.host, '-p', String(at.port), '-U', '0', ...user],
    isReady: () => cacheAnswers(at),
  };
}

/** The first free display from `number` on. It is chosen once, so that it stays the same when Xvfb is restarted. */
export async function prepareScreen(number: number, folder: string): Promise<Screen> {
  while (isDisplayTaken(number)) number++;
  const XAUTHORITY = join(folder, 'xauthority');
  const counted = (bytes: Buffer) => Buffer.concat([Buffer.of(0, bytes.length), bytes]);
  const anyHost = Buffer.of(0xff, 0xff, 0, 0);
  const fields = [Buffer.from(String(number)), Buffer.from('MIT-MAGIC-COOKIE-1'), randomBytes(16)];
  await writeFile(XAUTHORITY, Buffer.concat([anyHost, ...fields.map(counted)]), { mode: 0o600 });
  return { DISPLAY: `:${number}`, XAUTHORITY };
}

export function xvfb({ DISPLAY, XAUTHORITY }: Screen): Service {
  let listening = false;
  return {
    name: 'Xvfb',
    program: 'Xvfb',
    // With -displayfd it prints the display's number once it accepts clients.
    args: [
      DISPLAY,
      '-displayfd',
      '1',
      '-auth',
      XAUTHORITY,
      '-screen',
      '0',
      '1280x800x24',
      '-nolisten',
      'tcp',
      '-noreset',
    ],
    onLine: (line) => (listening ||= `:${line}` === DISPLAY),
    isReady: () => listening,
  };
}

export async function selenium(url: string, screen: Screen, options: GridOptions): Promise<Service> {
  const { env, ...command } = await gridCommand(options);
  // Chrome's profiles go into our folder, so that none is left behind.
  return {
    ...command,
    name: 'grid',
    env: { ...env, ...onScreen(screen), TMPDIR: options.directory },
    isReady: () => gridAnswers(url),
  };
}

export async function x11vnc(
  at: Endpoint,
  screen: Screen,
  data: string,
): Promise<Service & { password: string; passwordFile: string }> {
  // VNC uses only the first eight characters.
  const password = randomBytes(6).toString('base64url').replaceAll('_', '+');
  const passwordFile = join(data, 'vnc-password');
  await writeAtomically(passwordFile, [`${password}\n`]);
  const where = ['-listen', at.host, '-rfbport', String(at.port), '-no6', '-rfbportv6', '-1'];
  return {
    name: 'VNC',
    program: 'x11vnc',
    args: [...where, '-passwdfile', passwordFile, '-forever', '-shared', '-norc', '-noshm', '-quiet'],
    env: onScreen(screen),
    isReady: () => vncAnswers(at),
    stopMs: 500,
    password,
    passwordFile,
  };
}

/** Under a Wayland desktop, Chrome would open on that, and x11vnc would refuse to start. */
function onScreen(screen: Screen): Service['env'] {
  return { ...screen, WAYLAND_DISPLAY: undefined, XDG_SESSION_TYPE: 'x11' };
}

/** As in a user namespace without subordinate ids, where root is not the machine's. */
function hasOnlyOneUser(): boolean {
  return existsSync('/proc/self/uid_map') && /^\s*0\s+\d+\s+1\s*$/.test(readFileSync('/proc/self/uid_map', 'latin1'));
}

function isDisplayTaken(number: number): boolean {
  const lock = `/tmp/.X${number}-lock`;
  if (existsSync(lock)) return existsSync(`/proc/${readFileSync(lock, 'utf8').trim()}`);
  // A server started with -displayfd writes no lock, but is listed among the sockets.
  return existsSync('/proc/net/unix') && readFileSync('/proc/net/unix', 'utf8').includes(`/tmp/.X11-unix/X${number}\n`);
}
