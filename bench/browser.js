// Visits a minute for both drivers, beside a fresh grid session for each proxy. Each loads the plain and the TLS page.
import { randomUUID } from 'node:crypto';
import { GridDriver } from '../dist/browser/grid/grid-driver.js';
import { LocalDriver } from '../dist/browser/local/local-driver.js';
import { silentLog } from '../dist/common/log.js';
import { canonicalZone } from '../dist/geo/zones.js';
import { sitePath } from '../dist/judge/protocol.js';
import { SITE } from '../dist/judge-server/site/site.js';
import { startBrowserLab } from './support/browser-lab.js';
import { printTable, scoped } from './support/measure.js';
import { loadPages, testGrid } from './support/test-parts.js';

const VISITS = 60;
const AT_ONCE = 4;

export const run = ({ visits = VISITS } = {}) =>
  scoped(async (own, folder) => {
    const lab = await startBrowserLab(own);
    const grid = await own(testGrid({ sessions: AT_ONCE }));
    const options = { dataDir: folder, browsers: AT_ONCE, ca: lab.ca, log: silentLog };
    const drivers = {
      'a fresh grid session for each proxy': () => new GridDriver({ ...options, grid: grid.url }, { retireAfter: 1 }),
      'grid driver': () => new GridDriver({ ...options, grid: grid.url }),
      'local driver': () => new LocalDriver(options),
    };
    // Not counted: a grid that has just started is slow, which would flatter the later ones.
    await measure(drivers['grid driver'](), lab, AT_ONCE);

    const rows = [];
    for (const [name, make] of Object.entries(drivers)) rows.push({ name, ...(await measure(make(), lab, visits)) });
    printTable([
      [`${visits} visits, ${AT_ONCE} at once, start-up included`, 'checks/min', 'ratio', 'highest loadMs'],
      ...rows.map(({ name, perMinute, highestLoadMs }) => [
        name,
        perMinute.toFixed(0),
        (perMinute / rows[0].perMinute).toFixed(2),
        String(highestLoadMs),
      ]),
    ]);
  });

/** The lab's proxies add no delay, so any `loadMs` is our own load. */
async function measure(driver, { judge, proxyAt }, visits) {
  const startedAt = performance.now();
  const stun = { host: judge.host, port: judge.port };
  const common = { stun, timeoutMs: 60_000, socksTarget: 'name' };
  let next = 0;
  let highestLoadMs = 0;
  const lane = async () => {
    while (next < visits) {
      const { proxy, exit, timezone } = proxyAt(next++);
      const plans = pagesOf(judge);
      const visit = { ...common, proxy, address: proxy.host, timezone, targets: plans.map(({ target }) => target) };
      const { pages } = await loadPages(driver, { ...visit, pages: plans });
      for (const page of pages) {
        if (!isRight(page, exit, timezone)) throw new Error(`a page went wrong: ${JSON.stringify(page.seen)}`);
        const [document, ...parts] = page.fetched.map(({ networkMs }) => Math.round(networkMs));
        highestLoadMs = Math.max(highestLoadMs, document + Math.max(...parts));
      }
    }
  };
  try {
    await driver.start();
    await Promise.all(Array.from({ length: AT_ONCE }, lane));
    return { perMinute: (visits * 60_000) / (performance.now() - startedAt), highestLoadMs };
  } finally {
    await driver.close();
  }
}

function pagesOf({ host, port, url, tlsUrl }) {
  const target = { host, port, address: host, authority: `${host}:${port}` };
  const nonce = randomUUID();
  const site = (part) => url + sitePath(nonce, SITE[part].name);
  const small = (part) => `${tlsUrl}?part=${part}`;
  const plain = { document: site('page'), style: site('style'), script: site('script'), image: site('image') };
  const secure = { document: small('page'), script: small('script'), image: small('image') };
  return [
    { target: { ...target, tls: false }, ...plain, reply: `${url}?fresh=${nonce}` },
    { target: { ...target, tls: true }, ...secure, reply: `${tlsUrl}?fresh=${nonce}`, socket: tlsUrl },
  ];
}

function isRight({ fetched, seen }, exit, timezone) {
  if (!seen || seen.websocket === false || fetched.some(({ end }) => end.status !== 200)) return false;
  const reply = fetched.find(({ url }) => url.includes('?fresh='));
  return JSON.parse(reply.end.body).origin === exit && canonicalZone(seen.timezone) === canonicalZone(timezone);
}
