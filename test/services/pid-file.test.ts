import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { silentLog } from '../../src/common/log.js';
import { PidFile, signalGroup } from '../../src/services/pid-file.js';
import { isPortFree } from '../../src/services/reachable.js';
import { useScope } from '../support/scope.js';
import { freePort } from '../support/servers.js';

const { own, folder } = useScope();

/** The kernel frees a killed process's memory before its ports, so a large one lets go of them late, as Java does. */
const largeServer = (port) => `
  globalThis.memory = Buffer.alloc(2 ** 30, 1);
  require('net').createServer().listen(${port}, '127.0.0.1', () => console.log('listening'));`;

it.each([
  ['a leftover process', 'exec "$0" -e "$1"'],
  ['a child of a leftover process', '"$0" -e "$1" & wait'],
])('takes over only once %s has let go of its port', async (_, script) => {
  const [data, port] = [folder(), await freePort()];
  const leftover = spawn('sh', ['-c', script, process.execPath, largeServer(port)], { detached: true });
  await own({ close: () => signalGroup(leftover.pid, 'SIGKILL') });
  await once(leftover.stdout, 'data');
  new PidFile(data, silentLog).add(leftover.pid);
  const file = join(data, 'up.json');
  const written = JSON.parse(readFileSync(file, 'utf8'));
  writeFileSync(file, JSON.stringify({ ...written, up: { ...written.up, born: 'before the last boot' } }));

  expect(await new PidFile(data, silentLog).claim()).toBe(1);
  expect(await isPortFree({ host: '127.0.0.1', port })).toBe(true);
});
