// Watching 10,000 proxies: one round of heartbeats through a real `up`, and then a generated month in the history.
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { findChrome } from '../dist/browser/find-chrome.js';
import { openHistory } from '../dist/history/index.js';
import { storeIntervals } from '../dist/history/intervals.js';
import { startFarm } from './support/farm.js';
import { launch, measure, median, printTable, PROXYBUS, scoped } from './support/measure.js';
import { freeOffset } from './support/ports.js';
import { freePort } from './support/test-parts.js';

const PROXIES = 10_000;
const [MINUTE, DAY] = [60_000, 86_400_000];
const HEARTBEAT_MS = 5 * MINUTE;
const OUTAGES_A_MONTH = 15;

export async function run() {
  await scoped(oneRound);
  await scoped(oneMonth);
}

/** The baseline is the full check that each proxy gets first. */
async function oneRound(own, folder) {
  const farm = await own(startFarm(folder));
  const list = join(folder, 'list.txt');
  writeFileSync(
    list,
    farm
      .lines(10 * PROXIES)
      .filter((_, index) => index % 10 === 0)
      .join('\n'),
  );
  writeFileSync(join(folder, 'proxybus.config.json'), JSON.stringify({ sources: [{ group: 'acme', list }] }));
  const history = await own(openHistory(folder));
  const count = (where) => history.db.prepare(`SELECT count(*) FROM ${where}`).pluck().get();
  const judges = ['--judge', farm.judge, '--judge', farm.tlsJudge, '--ca', farm.caFile];
  const flags = ['--stages', 'curl', '--max-workers', '1', '--heartbeat', '5m', ...judges];
  const up = ['up', '--data', folder, '--port-offset', String(await freeOffset()), ...flags];

  async function timed(name, isDone) {
    const running = launch(['env', '-C', folder, ...PROXYBUS, ...up]);
    try {
      while (count('claims') === 0) await sleep(20);
      const [startedAt, bytesBefore] = [performance.now(), await farm.bytes()];
      while (!isDone()) await sleep(100);
      const [seconds, bytes] = [(performance.now() - startedAt) / 1000, (await farm.bytes()) - bytesBefore];
      return [
        name,
        seconds.toFixed(1),
        (bytes / 1e6).toFixed(1),
        (bytes / PROXIES / 1000).toFixed(2),
        count("proxies WHERE status = 'ok'"),
        count('checks'),
      ];
    } finally {
      await running.close();
    }
  }
  const full = await timed('full checks, curl stage', () => count('checks') >= PROXIES);
  history.db.exec(`UPDATE proxies SET beat_at = ${Date.now() - HEARTBEAT_MS}`);
  const heartbeats = await timed('heartbeats', () => count('proxies WHERE beat_latency IS NOT NULL') >= PROXIES);
  printTable([['one round of 10,000', 'seconds', 'MB', 'KB for each', 'ok', 'checks stored'], full, heartbeats]);
}

async function oneMonth(own, folder) {
  const history = openHistory(folder);
  fillMonth(history);
  const rows = ['spans', 'checks', 'events'].map(
    (table) => `${history.db.prepare(`SELECT count(*) FROM ${table}`).pluck().get()} ${table}`,
  );
  history.close();
  console.log(`A month: ${rows.join(', ')}; ${Math.round(statSync(history.file).size / 1e6)} MB`);

  const address = `127.0.0.1:${await freePort()}`;
  await own(
    launch([...PROXYBUS, 'panel', '--data', folder, '--listen', address, '--queue', `127.0.0.1:${await freePort()}`]),
  );
  const get = (path) =>
    fetch(`http://${address}/${path}`).then((response) =>
      response.ok ? response.text() : Promise.reject(new Error(path)),
    );
  while (!(await get('api/sources').catch(() => null))) await sleep(100);
  const browser = await own(chromium.launch({ executablePath: findChrome() }));
  const page = await browser.newPage();
  const cli =
    (...args) =>
    () =>
      measure([...PROXYBUS, ...args, '--data', folder]);
  const reads = {
    '`alerts`, as the baseline: it reads no span': cli('alerts'),
    '`availability`, 7 days': cli('availability'),
    '`availability --since 30d --by hour`': cli('availability', '--since', '30d', '--by', 'hour'),
    '`changes`, a day': cli('changes'),
    "the front page's API, 30 days": () => get('api/vendors?since=30d'),
    'the front page in Chromium': async () => {
      await page.goto('about:blank');
      await page.goto(`http://${address}/`);
      await page.locator('.periods').first().waitFor();
    },
    '`/metrics`': () => get('metrics'),
    "the month's report": cli('exporter', '--group', 'acme', '--format', 'html'),
  };
  const table = [['over that month', 'median s']];
  for (const [name, read] of Object.entries(reads)) {
    const seconds = [];
    for (let round = 0; round < 5; round++) {
      const startedAt = performance.now();
      await read();
      seconds.push((performance.now() - startedAt) / 1000);
    }
    table.push([name, median(seconds).toFixed(2)]);
  }
  printTable(table);
}

/**
 * Stores what a month leaves behind: each day's full check, and the verdicts around each outage. The 86 million heartbeats
 * between them would only extend spans, so they are left out, and the stored interval is a day to make up for that.
 */
function fillMonth(history) {
  const [now, start] = [Date.now(), Date.now() - 30 * DAY];
  const proxies = Array.from({ length: PROXIES }, (_, at) => ({
    scheme: 'http',
    host: `10.0.${at >> 8}.${at & 255}`,
    port: 8080,
    user: `customer-${at}`,
    pass: 'secret',
  }));
  history.db.pragma('synchronous = OFF');
  history.rosters.setPaces(new Map([['acme', 'steady']]));
  history.rosters.sync('acme', proxies, { isWhole: true, schedules: false });
  history.db.exec(`UPDATE members SET joined = ${start}; UPDATE proxies SET tried_at = 0`);
  storeIntervals(history.db, { heartbeat: DAY });

  for (const [index, proxy] of proxies.entries()) {
    const outages = Array.from({ length: OUTAGES_A_MONTH }, () => start + Math.random() * 30 * DAY).map((from) => [
      from,
      from + 10 * MINUTE * 432 ** (Math.random() ** 2),
    ]);
    const daily = Array.from({ length: 30 }, (_, day) => start + day * DAY + index * 8000);
    const times = [...daily, ...outages.flatMap(([from, to]) => [from, from + HEARTBEAT_MS, to])].filter(
      (at) => at < now,
    );
    // One in five is a flaky gateway.
    const works = {
      status: 'ok',
      protocols: ['http'],
      exitIp: proxy.host,
      anonymity: 'elite',
      latencyMs: 300,
      requests: { tried: 288, failed: index % 5 === 0 ? 30 : 0 },
    };
    const fails = {
      status: 'dead',
      reason: 'timeout',
      detail: 'it accepted the connection, and then said nothing for 15 s',
    };
    const envelopes = times
      .sort((a, b) => a - b)
      .map((at) => ({
        id: crypto.randomUUID(),
        groupid: 'recheck',
        route: [],
        payload: {
          ...proxy,
          ...(outages.some(([from, to]) => from <= at && at < to) ? fails : works),
          checkedAt: new Date(at).toISOString(),
        },
      }));
    history.record(envelopes);
  }
}
