// Leases from a pool of 100,000 made-up proxies, none of which is dialled, through the real panel.
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { openHistory } from '../dist/history/index.js';
import { launch, median, printTable, PROXYBUS, scoped } from './support/measure.js';
import { freePort } from './support/test-parts.js';

const PROXIES = 100_000;
const CALLS = 5000;

export const run = () =>
  scoped(async (own, folder) => {
    fill(folder);
    const [port, closed] = [await freePort(), await freePort()];
    const flags = ['--data', folder, '--listen', `127.0.0.1:${port}`, '--queue', `127.0.0.1:${closed}`];
    await own(launch([...PROXYBUS, 'panel', ...flags]));
    const agent = new http.Agent({ keepAlive: true });
    const call = (method, path) =>
      new Promise((resolve, reject) => {
        const answered = async (response) => resolve(JSON.parse(Buffer.concat(await response.toArray())));
        http
          .request({ host: '127.0.0.1', port, method, path: `/api/pool/${path}`, agent }, answered)
          .on('error', reject)
          .end();
      });
    while (!(await call('GET', 'pick').catch(() => null))) await sleep(100);

    const rows = [['5,000 calls', 'callers', 'a second', 'median ms', 'distinct exits']];
    for (const [name, callers, method, path] of [
      ['`pick`, as the baseline', 50, 'GET', 'pick'],
      ['leases', 50, 'POST', 'leases?ttl=1h'],
      ['leases', 200, 'POST', 'leases?ttl=1h'],
      ['leases', 1, 'POST', 'leases?ttl=1h'],
      ['leases in a group and a country', 50, 'POST', 'leases?ttl=1h&scope=shop&group=acme&country=NP'],
    ]) {
      const [exits, times, startedAt] = [new Set(), [], performance.now()];
      const caller = async () => {
        for (let done = 0; done < CALLS / callers; done++) {
          const askedAt = performance.now();
          exits.add((await call(method, path)).exitIp);
          times.push(performance.now() - askedAt);
        }
      };
      await Promise.all(Array.from({ length: callers }, caller));
      const rate = Math.round((1000 * CALLS) / (performance.now() - startedAt));
      rows.push([name, callers, rate, median(times).toFixed(1), exits.size]);
    }
    agent.destroy();
    printTable(rows);
  });

/** Every two proxies share an exit, and a fifth are in Nepal. */
function fill(folder) {
  const history = openHistory(folder);
  const address = (net, index) => `${net}.${index >> 16}.${(index >> 8) & 255}.${index & 255}`;
  const envelopeOf = (_, index) => ({
    id: crypto.randomUUID(),
    groupid: 'acme',
    route: [],
    payload: {
      ...{ scheme: 'http', host: address(10, index), port: 8080, user: `customer-${index}`, pass: 'secret' },
      ...{ status: 'ok', protocols: ['http'], exitIp: address(100, index >> 1), rotating: false, latencyMs: 300 },
      geo: { country: (index >> 1) % 5 === 0 ? 'NP' : 'DE', city: null, latitude: 1, longitude: 2 },
      checkedAt: new Date().toISOString(),
    },
  });
  history.record(Array.from({ length: PROXIES }, envelopeOf));
  history.close();
}
