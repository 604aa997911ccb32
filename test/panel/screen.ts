import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { vncAnswers } from '../../src/panel/vnc/rfb-handshake.js';
import { x11vnc } from '../../src/services/servers.js';
import { freePort } from '../support/servers.js';

/** A real x11vnc as `up` runs it, with its password in `data`. Without a display, it shows a white one of its own. */
export async function testScreen(data: string, display?: string) {
  const children = [];
  const start = (program, args, env = {}) => {
    const child = spawn(program, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'ignore'] });
    children.unshift({ child, ended: once(child, 'exit') });
    return child;
  };
  if (!display) {
    const xvfb = start('Xvfb', ['-displayfd', '1', '-screen', '0', '640x400x24', '-nolisten', 'tcp', '-wr']);
    display = `:${String(await once(xvfb.stdout, 'data')).trim()}`;
  }
  const at = { host: '127.0.0.1', port: await freePort() };
  const { program, args, env, password } = await x11vnc(at, { DISPLAY: display, XAUTHORITY: '/dev/null' }, data);
  const vnc = start(program, args, env);
  while (!(await vncAnswers(at))) {
    if (vnc.exitCode !== null) throw new Error('x11vnc did not start');
    await sleep(50);
  }
  return {
    ...at,
    address: `${at.host}:${at.port}`,
    password,
    async close() {
      for (const { child, ended } of children) {
        child.kill(child === vnc ? 'SIGKILL' : 'SIGTERM');
        await ended;
      }
    },
  };
}
