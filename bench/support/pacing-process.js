// One contender of the pacing benchmark, with its servers. It runs in a network namespace of its own, takes its plan
// as JSON and prints its figures as JSON.
import { writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { curlRace } from './curls.js';
import { launch, measure, PROXYBUS, scoped, withCpu } from './measure.js';
import { setUpNetwork, startClosedList, startPublicList } from './public-list.js';
import { throughQueue } from './through-queue.js';

const DEFAULT_TIMEOUT_SECONDS = 15;
const plan = JSON.parse(process.argv[2]);
const { contender, amount, router = false, closed = false, flags = [], cli = PROXYBUS, verbose = false } = plan;

const CONTENDERS = {
  curls({ farm, folder }) {
    const lines = farm.lines.map((line) => `http://${line}`);
    const { judge: url, caFile } = farm;
    return curlRace(7, lines, { url, caFile, folder, timeoutSeconds: DEFAULT_TIMEOUT_SECONDS })();
  },

  queue: ({ list, judges }) => throughQueue(list, judges),

  async check({ farm, list, judges }) {
    let text = '';
    const output = ['--format', 'jsonl', '--status', 'ok'];
    const run = await measure([...cli, 'check', list, '--stages', 'curl', ...judges, ...output, ...flags], {
      stderr: verbose ? 'inherit' : 'ignore',
      onText: (more) => (text += more),
    });
    const delays = new Map(farm.live.map(({ host, delayMs }) => [host, delayMs]));
    const results = text.split('\n').slice(0, -1).map(JSON.parse);
    const errors = results.map(({ host, latencyMs }) => Math.abs(latencyMs - delays.get(host))).sort((a, b) => a - b);
    return {
      ...run,
      latencyErrorMs: errors[Math.ceil(0.95 * errors.length) - 1],
      tunnels: results.filter(({ tunnel }) => tunnel).length,
    };
  },
};

if (Object.keys(networkInterfaces()).length > 0) throw new Error('this runs only in a fresh network namespace');
setUpNetwork({ router });
await scoped(async (own, folder) => {
  const farm = await own((closed ? startClosedList : startPublicList)(folder, amount));
  const list = join(folder, 'list.proxy');
  writeFileSync(list, `${farm.lines.join('\n')}\n`);
  const judges = ['--judge', farm.judge, '--judge', farm.tlsJudge, '--ca', farm.caFile];
  for (let hogs = 0; hogs < (plan.hogs ?? 0); hogs++) await own(launch([process.execPath, '-e', 'for (;;);']));
  const { lines: found, ...figures } = await withCpu(farm, () => CONTENDERS[contender]({ farm, folder, list, judges }));
  console.log(JSON.stringify({ ...figures, found, live: farm.live.length }));
});
