// 200 checks on a grid: whether Chrome ever goes around its proxy, and whether memory stays flat.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { listGridSessions } from '../dist/browser/index.js';
import { proxyUrl } from '../dist/proxy/proxy.js';
import { startBrowserLab } from './support/browser-lab.js';
import { launch, median, memoryMb, printTable, PROXYBUS, scoped } from './support/measure.js';
import { descendantsOf, testGrid } from './support/test-parts.js';

const CHECKS = 200;
const PARTS = 5;

export const run = ({ checks = CHECKS } = {}) =>
  scoped(async (own, folder) => {
    const perPart = Math.ceil(checks / PARTS);
    const { judge, requests, proxyAt } = await startBrowserLab(own);
    const grid = await own(testGrid({ sessions: 2 }));
    const java = descendantsOf(process.pid).find(({ command }) => command.includes('selenium-server'));
    const list = join(folder, 'list');
    writeFileSync(list, Array.from({ length: checks }, (_, index) => proxyUrl(proxyAt(index).proxy)).join('\n'));

    const flags = ['--judge', judge.url, '--grid', grid.url, '--browsers', '2', '--data', folder, '--format', 'jsonl'];
    let output = '';
    const check = launch([...PROXYBUS, 'check', list, ...flags], { onText: (text) => (output += text) });
    const share = (pid) => memoryMb(pid, 'Pss', 'smaps_rollup');
    const samples = [];
    const sampler = setInterval(() => {
      const chromes = descendantsOf(java.pid).reduce((sum, { pid }) => sum + share(pid), 0);
      samples.push({
        part: Math.floor(check.seen.lines / perPart),
        mb: [share(check.child.pid), share(java.pid), chromes],
      });
    }, 2000);
    const { seconds } = await check.done;
    clearInterval(sampler);

    const row = (part) => {
      const within = samples.filter((sample) => sample.part === part);
      const middles = [0, 1, 2].map((column) => Math.round(median(within.map(({ mb }) => mb[column]))));
      return [`${part * perPart + 1}-${(part + 1) * perPart}`, ...middles];
    };
    const parts = Array.from({ length: PARTS }, (_, part) => row(part));
    printTable([['median MB during checks', 'proxybus', 'Selenium', 'Chromes'], ...parts]);

    const results = output
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const right = results.filter(
      ({ browser, exitIp, timezone }) =>
        browser?.exitIp === exitIp && browser.timezone === timezone && browser.webrtcLeak === false,
    );
    const fromChrome = requests.filter(({ userAgent }) => userAgent?.includes('Chrome/'));
    const direct = fromChrome.filter(({ address }) => address === '127.0.0.1');
    console.log(`${right.length} of ${checks} right in ${seconds.toFixed(0)} s`);
    console.log(`${direct.length} of Chrome's ${fromChrome.length} requests came from our own address`);
    console.log(`${(await listGridSessions(grid.url)).sessions.length} sessions left on the grid`);
  });
