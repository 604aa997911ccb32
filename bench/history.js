// A history of a million made-up proxies, none of which is dialled, read through the real panel.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright-core';
import { findChrome } from '../dist/browser/find-chrome.js';
import { listen } from '../dist/common/listen.js';
import { grouped } from '../dist/common/text.js';
import { openHistory } from '../dist/history/index.js';

const BIN = fileURLToPath(new URL('../bin/proxybus.cjs', import.meta.url));
const FILL_BATCH = 20_000;
const WORKER_BATCH = 500;
const ROUNDS = 20;
const SQL_ROUNDS = 3;
const PLACES = 'US Chicago,DE Berlin,BR Recife,JP Tokyo,IN Kolkata,NL Delft,FR Lyon,NP Kathmandu'.split(',');

/** Each page as the API is asked for it, and as the WHERE and ORDER BY of the baseline, which uses no index. */
const PAGES = [
  ['', 'true', 'checked DESC'],
  ['status=ok&sort=latency', "status = 'ok'", 'latency'],
  [
    'status=ok&country=DE,NP&anonymity=elite',
    "status = 'ok' AND country IN ('DE', 'NP') AND anonymity = 'elite'",
    'checked DESC',
  ],
  ['protocol=socks5&maxLatency=500&sort=-score', 'protocols & 8 AND latency <= 500', 'score DESC'],
  ['reason=timeout&sort=-uptime', "reason = 'timeout'", '1.0 * passes / verdicts DESC'],
  [
    'status=ok&require=tunnel,not-hosting&minSuccess=90',
    "status = 'ok' AND tunnel AND notHosting AND success >= 90",
    'checked DESC',
  ],
  ['asn=64500&sort=latency', 'asn = 64500', 'latency'],
  [
    'group=list-1&status=ok',
    "status = 'ok' AND id IN (SELECT proxy FROM members WHERE groupid = 'list-1')",
    'checked DESC',
  ],
  ['sort=country', 'true', 'country NULLS LAST'],
  ['search=kathmandu', "instr(words, 'kathmandu')", 'checked DESC'],
  ['search=10.0.7.', "instr(words, '10.0.7.')", 'checked DESC'],
  ['search=1&sort=latency', "instr(words, '1')", 'latency NULLS LAST'],
];

export async function run({ proxies = 1_000_000 } = {}) {
  const data = mkdtempSync(join(tmpdir(), 'proxybus-bench-'));
  const history = openHistory(data);
  let panel;
  try {
    const fillMs = await timed(() => fill(history, proxies));
    const size = megabytes(statSync(history.file).size);
    console.log(`History of ${grouped(proxies)} proxies: filled in ${ms(fillMs)}, ${size} on disk`);

    const startedAt = performance.now();
    panel = await startPanel(data);
    const listeningMs = performance.now() - startedAt;
    await ask(panel, 'api/proxies');
    console.log(`Panel: listening after ${ms(listeningMs)}, first page after ${ms(performance.now() - startedAt)}`);

    await comparePages(panel, history);
    await timeOtherReads(panel, history, proxies);
    const rss = execFileSync('ps', ['-o', 'rss=', '-p', String(panel.child.pid)]);
    console.log(`Panel's resident memory: ${megabytes(Number(rss) * 1024)}`);
    await timeTheView(panel);
  } finally {
    panel?.child.kill();
    await panel?.ended;
    history.close();
    rmSync(data, { recursive: true, force: true });
  }
}

function fill(history, proxies) {
  history.db.pragma('cache_size = -262144');
  for (let from = 0; from < proxies; from += FILL_BATCH) {
    history.record(Array.from({ length: FILL_BATCH }, (_, index) => envelopeOf(from + index)));
  }
  // The baseline gets SQLite's usual cache.
  history.db.pragma('cache_size = -16000');
  history.db.pragma('wal_checkpoint(TRUNCATE)');
}

/** Three in ten work, and one in five has a login. */
function envelopeOf(number, ageMs = Math.random() * 86_400_000) {
  const pick = (choices) => choices[Math.floor(Math.random() * choices.length)];
  const host = `10.${number >> 16}.${(number >> 8) & 255}.${number & 255}`;
  const login = number % 5 === 0 ? { user: `customer${number}`, pass: 'secret' } : {};
  const [country, city] = pick(PLACES).split(' ');
  const seen = { exitIp: host, timezone: 'UTC', utcOffsetMinutes: 0 };
  const found =
    Math.random() < 0.3
      ? {
          ...seen,
          status: 'ok',
          protocols: [pick(['http', 'https', 'socks4', 'socks5'])],
          anonymity: pick(['elite', 'anonymous', 'transparent']),
          tunnel: Math.random() < 0.7,
          network: {
            asn: 64500 + Math.floor(300 * Math.random() ** 3),
            name: 'Example Net',
            hosting: pick([true, null]),
          },
          samples: { tried: 10, succeeded: pick([5, 9, 10]), exits: 1 },
          latencyMs: Math.round(30 + 3000 * Math.random() ** 2),
          geo: { country, city, latitude: 0, longitude: 0 },
          browser: { ...seen, webrtcLeak: false, loadMs: 600, score: pick([50, 85, 100]) },
        }
      : { status: 'dead', reason: pick(['refused', 'timeout', 'reset', 'auth']), detail: 'it did not answer' };
  return {
    id: crypto.randomUUID(),
    groupid: `list-${Math.floor(number / 50_000)}`,
    route: [{ task: 'check:curl', tube: 'curl', worker: 'bench', start: 0, duration: 1, outcome: 'pass' }],
    payload: { host, port: 8080, ...login, ...found, checkedAt: new Date(Date.now() - ageMs).toISOString() },
  };
}

async function startPanel(data) {
  const closed = await listen(net.createServer(), { host: '127.0.0.1', port: 0 });
  await closed.close();
  const args = ['panel', '--listen', '127.0.0.1:0', '--data', data, '--queue', `127.0.0.1:${closed.port}`];
  const child = spawn(process.execPath, [BIN, ...args], { cwd: data, env: {}, stdio: ['ignore', 'ignore', 'pipe'] });
  const ended = once(child, 'exit');
  const [line] = await once(child.stderr, 'data');
  const url = /http:[\d/.:]+/.exec(line)?.[0];
  if (url) return { child, ended, url };
  child.kill();
  throw new Error(`the panel did not start: ${line}`);
}

async function comparePages(panel, { db }) {
  console.log(`\n${row('A page of 100, with its total', 'matches', 'median', 'worst', 'no index')}`);
  const [all, baselines] = [[], []];
  for (const [query, where, order] of PAGES) {
    let page, total, ids;
    const times = await repeated(ROUNDS, async () => (page = await ask(panel, `api/proxies?${query}`)));
    const sql = await repeated(SQL_ROUNDS, () => {
      total = db.prepare(`SELECT count(*) FROM proxies NOT INDEXED WHERE ${where}`).pluck().get();
      ids = db
        .prepare(`SELECT id FROM proxies NOT INDEXED WHERE ${where} ORDER BY ${order}, id LIMIT 100`)
        .pluck()
        .all();
    });
    if (page.total !== total || page.items.map(({ id }) => id).join() !== ids.join()) {
      throw new Error(`the API and SQL disagree on "${query}"`);
    }
    console.log(row(query || '(no filter)', grouped(total), ...spread(times), ms(median(sql))));
    all.push(...times);
    baselines.push(...sql);
  }
  console.log(row('All pages (goal: under 100 ms)', '', ...spread(all), ms(median(baselines))));
}

async function timeOtherReads(panel, history, proxies) {
  for (const path of ['api/summary', 'api/summary?status=ok', 'api/pool/pick', 'api/pool/pick?country=NP']) {
    console.log(row(path, '', ...spread(await repeated(ROUNDS, () => ask(panel, path)))));
  }
  for (const path of ['api/proxies?status=ok&uniqueExits=true', 'api/pool/compare']) {
    console.log(row(`${path}, once`, '', ms(await timed(() => ask(panel, path)))));
  }
  const exportMs = await timed(async () => (await fetch(`${panel.url}api/export`)).arrayBuffer());
  console.log(row('api/export, every working proxy, once', '', ms(exportMs)));
  const [writes, reads] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    const batch = Array.from({ length: WORKER_BATCH }, () => envelopeOf(Math.floor(Math.random() * proxies), 0));
    writes.push(await timed(() => history.record(batch)));
    reads.push(await timed(() => ask(panel, 'api/proxies?status=ok')));
  }
  console.log(row(`Storing ${WORKER_BATCH} rechecks`, '', ...spread(writes)));
  console.log(`${row('A page just after that', '', ...spread(reads))}\n`);
}

async function timeTheView({ url }) {
  const executablePath = findChrome();
  if (!executablePath) return console.log('Proxies view: not measured, since there is no Chrome');
  const browser = await chromium.launch({ executablePath });
  try {
    const page = await browser.newPage();
    // Looked for in each frame, since a locator waits longer and longer between looks.
    const firstRowHas = (text) =>
      page.waitForFunction((part) => globalThis.document.querySelector('.proxies td')?.innerText.includes(part), text);
    const loadMs = await timed(() => page.goto(`${url}#/proxies?status=any`).then(() => firstRowHas(':8080')));
    const searchMs = await timed(() =>
      page
        .getByLabel('Search')
        .fill('10.0.7.7:')
        .then(() => firstRowHas('10.0.7.7:')),
    );
    console.log(`Proxies view in Chromium: rows after ${ms(loadMs)}, a typed search after ${ms(searchMs)}`);
  } finally {
    await browser.close();
  }
}

async function ask({ url }, path) {
  const response = await fetch(url + path);
  if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
  return response.json();
}

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function repeated(rounds, work) {
  const times = [];
  while (times.length < rounds) times.push(await timed(work));
  return times;
}

const median = (times) => times.toSorted((a, b) => a - b)[Math.floor(times.length / 2)];
const spread = (times) => [ms(median(times)), ms(Math.max(...times))];
const ms = (amount) => `${grouped(amount)} ms`;
const megabytes = (bytes) => `${grouped(bytes / 2 ** 20)} MB`;
const row = (name, ...cells) => name.padEnd(52) + cells.map((cell) => cell.padStart(11)).join('');
