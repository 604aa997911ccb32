import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { launch } from './measure.js';
import { freePort } from './test-parts.js';

const PROCESS = fileURLToPath(new URL('farm-process.js', import.meta.url));
const HOSTS = 1000;
const DELAY_MS = 100;

/** The flags of the list benchmarks. */
export const PACE = ['--concurrency', '2000', '--timeout', '2'];

/**
 * A judge and the servers behind a list: a tenth live at 100 ms, a tenth silent, and the rest refusing. Each has an
 * address of its own under `net`.0.0.0/8. `prefix` is put before the command that starts them.
 */
export async function startFarm(folder, { net = 127, prefix = [] } = {}) {
  const address = (block, index) => addressIn(net, block, index);
  const hosts = (block) => Array.from({ length: HOSTS }, (_, index) => address(block, index + 1));
  const [live, silent] = [hosts(10), hosts(20)];
  const delayed = live.map((host) => ({ host, delayMs: DELAY_MS }));
  const servers = await startServers(folder, { judgeHost: `${net}.0.0.1`, live: delayed, silent, prefix });

  // Beyond 10,000 lines the servers repeat, each time with another login.
  const line = (index) => {
    const turn = Math.floor(index / 10);
    const login = turn < HOSTS ? '' : `user${Math.floor(turn / HOSTS)}:pass@`;
    const server = [live, silent][index % 10]?.[turn % HOSTS];
    return `${server ? login + server : address(30, index)}:${servers.port}`;
  };
  const lines = (amount, scheme = 'http://') => Array.from({ length: amount }, (_, index) => scheme + line(index));
  return {
    ...servers,
    lines,
    list(amount, scheme) {
      const file = join(folder, `${amount}${scheme === '' ? '-bare' : ''}.proxy`);
      writeFileSync(file, `${lines(amount, scheme).join('\n')}\n`);
      return file;
    },
  };
}

/** The addresses from `net`.`block`.0.0 upwards. */
export function addressIn(net, block, index) {
  return `${net}.${block + (index >> 16)}.${(index >> 8) & 255}.${index & 255}`;
}

/** A judge, the `live` proxies (each a `{ host, delayMs }`) and the `silent` hosts. All but the judge share one port. */
export async function startServers(folder, { judgeHost, live, silent, prefix = [] }) {
  const judgeAt = { host: judgeHost, port: await freePort() };
  const [port, caFile, planFile] = [await freePort(), join(folder, 'ca.pem'), join(folder, 'farm.json')];
  writeFileSync(planFile, JSON.stringify({ judgeAt, port, live, silent, caFile }));
  const farm = launch([...prefix, process.execPath, PROCESS, planFile], { stderr: 'inherit' });
  await Promise.race([once(farm.child.stdout, 'data'), farm.done.then(() => Promise.reject(new Error('no farm')))]);
  return {
    judge: `http://${judgeAt.host}:${judgeAt.port}/`,
    tlsJudge: `https://${judgeAt.host}:${judgeAt.port}/`,
    caFile,
    port,
    pid: farm.child.pid,
    async bytes() {
      farm.child.kill('SIGUSR2');
      return Number(String(await once(farm.child.stdout, 'data')));
    },
    close: farm.close,
  };
}
