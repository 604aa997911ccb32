// Checks a minute for both drivers, beside a fresh grid session for each proxy.
import { GridDriver } from '../dist/browser/grid/driver.js';
import { LocalDriver } from '../dist/browser/local/driver.js';
import { silentLog } from '../dist/common/log.js';
import { canonicalZone } from '../dist/geo/zones.js';
import { startBrowserLab } from './support/browser-lab.js';
import { printTable, scoped } from './support/measure.js';
import { testGrid } from './support/test-parts.js';

const VISITS = 60;
const AT_ONCE = 4;

export const run = () =>
  scoped(async (own, folder) => {
    const lab = await startBrowserLab(own);
    const grid = await own(testGrid({ sessions: AT_ONCE }));
    const options = { dataDir: folder, browsers: AT_ONCE, log: silentLog };
    const drivers = {
      'a fresh grid session for each proxy': () => new GridDriver({ ...options, grid: grid.url }, { retireAfter: 1 }),
      'grid driver': () => new GridDriver({ ...options, grid: grid.url }),
      'local driver': () => new LocalDriver(options),
    };
    // Not counted: a grid that has just started is slow, which would flatter the later ones.
    await perMinute(drivers['grid driver'](), lab, AT_ONCE);

    const rates = [];
    for (const [name, make] of Object.entries(drivers)) rates.push([name, await perMinute(make(), lab, VISITS)]);
    printTable([
      [`${VISITS} visits, ${AT_ONCE} at once, start-up included`, 'checks/min', 'ratio'],
      ...rates.map(([name, rate]) => [name, rate.toFixed(0), (rate / rates[0][1]).toFixed(2)]),
    ]);
  });

async function perMinute(driver, { judge, proxyAt }, visits) {
  const startedAt = performance.now();
  const common = { url: `${judge.url}?part=page`, testPage: true, stun: { host: judge.host, port: judge.port } };
  let next = 0;
  const lane = async () => {
    while (next < visits) {
      const { proxy, exit, timezone } = proxyAt(next++);
      const visit = { ...common, proxy, address: proxy.host, timezone, timeoutMs: 60_000 };
      const page = await driver.visit(visit, new AbortController().signal);
      const right = page.loaded && JSON.parse(page.reply).origin === exit;
      if (!right || canonicalZone(page.timezone) !== canonicalZone(timezone)) throw new Error(JSON.stringify(page));
    }
  };
  try {
    await driver.start();
    await Promise.all(Array.from({ length: AT_ONCE }, lane));
    return (visits * 60_000) / (performance.now() - startedAt);
  } finally {
    await driver.close();
  }
}
