import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gridCommand } from '../../src/services/grid-command.js';
import { freePort } from './servers.js';

/** A real Selenium grid with Chrome on an Xvfb display of its own. `stop()` and `start()` keep the port. */
export async function testGrid({ sessions = 2 } = {}) {
  const port = await freePort();
  const directory = mkdtempSync(join(tmpdir(), 'proxybus-grid-'));
  const url = `http://127.0.0.1:${port}`;
  const xvfb = spawn('Xvfb', ['-displayfd', '1', '-screen', '0', '1280x800x24', '-nolisten', 'tcp'], {
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const xvfbEnded = once(xvfb, 'exit');
  const [number] = await Promise.race([
    once(xvfb.stdout, 'data'),
    xvfbEnded.then(() => Promise.reject(new Error('Xvfb did not start'))),
  ]);
  const display = `:${String(number).trim()}`;
  let java, ended;

  // Java leads a process group, which holds every chromedriver and Chrome.
  const killGroup = () => {
    try {
      return process.kill(-java.pid, 'SIGKILL');
    } catch {
      return false;
    }
  };
  const onExit = () => (killGroup(), xvfb.kill());
  process.on('exit', onExit);

  const grid = {
    url,
    port,
    display,
    async start() {
      const { program, args, env } = await gridCommand({ port, directory, sessions, display });
      let output = '';
      java = spawn(program, args, { env: { ...process.env, ...env, TMPDIR: directory }, detached: true });
      for (const stream of [java.stdout, java.stderr])
        stream.on('data', (text) => (output = (output + text).slice(-2000)));
      ended = once(java, 'exit');
      for (let tries = 0; !(await isReady(url)); tries++) {
        if (java.exitCode !== null || tries > 900) throw new Error(`the grid did not start: ${output}`);
        await sleep(100);
      }
    },
    async stop() {
      killGroup();
      await ended;
      java = undefined;
    },
    async close() {
      await grid.stop();
      xvfb.kill();
      await xvfbEnded;
      process.off('exit', onExit);
      rmSync(directory, { recursive: true, force: true, maxRetries: 5 });
    },
  };
  await grid.start().catch(async (error) => {
    await grid.close();
    throw error;
  });
  return grid;
}

function isReady(url: string) {
  return fetch(`${url}/status`)
    .then((response) => response.json())
    .then(
      ({ value }) => value.ready,
      () => false,
    );
}
