// The curl stage with no tuning flag, on networks as users have them. Each run has a network namespace of its own.
//
//   npm run bench -- pacing [--only open,busy,queue,router,closed] [--scale 0.1] [--no-baselines] [--verbose] [--fixed-cli FILE]
//
// --scale multiplies the length of every list. --verbose shows what `check` says on stderr. --fixed-cli names the
// bin/proxybus.cjs of another build, which then runs the `--concurrency` baselines.
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { measure, printTable } from './support/measure.js';

const PROCESS = fileURLToPath(new URL('support/pacing-process.js', import.meta.url));
const SET_UPS = { open, busy, queue, router, closed };
const ROUNDS = 5;
const CONCURRENCIES = [100, 150, 200, 300];
/** Between the starts of runs that go side by side, so that they do not all load their code at once. */
const STAGGER_MS = 3000;

export async function run(args = []) {
  const options = optionsIn(args);
  const runs = new Map();
  /** Two set-ups that need the same run share it. */
  const once = (lines, plan) => {
    const full = JSON.stringify({ amount: Math.round(lines * options.scale), verbose: options.verbose, ...plan });
    if (!runs.has(full)) runs.set(full, inNamespace(full));
    return runs.get(full);
  };
  for (const name of options.only) await SET_UPS[name](once, options);
}

async function open(once, { baselines }) {
  const curls = baselines && (await once(10_000, { contender: 'curls' }));
  const runs = [];
  for (let round = 0; round < ROUNDS; round++)
    runs.push(await once(10_000, { contender: 'check', round: round || undefined }));
  const named = Object.fromEntries(runs.map((figures, at) => [`proxybus, run ${at + 1}`, figures]));
  printFigures('public-shaped list', { 'seven curls, 2,000 sockets, HTTP only': curls, ...named });
  const worst = (name) => Math.max(...runs.map((figures) => figures[name]));
  printGoals([
    curls && atMost("times the curls' time", worst('seconds') / curls.seconds, 0.45),
    allFound(runs.toSorted((a, b) => a.found - b.found)[0]),
    atMost('MB', worst('peakMb'), 300),
    trueLatency({ latencyErrorMs: worst('latencyErrorMs') }),
  ]);
}

async function busy(once, { baselines }) {
  const quiet = baselines && (await once(10_000, { contender: 'check' }));
  const ours = await once(10_000, { contender: 'check', hogs: 2 });
  printFigures('public-shaped list, on a busy machine', { alone: quiet, 'beside two endless loops': ours });
  printGoals([allFound(ours), trueLatency(ours)]);
}

async function queue(once, { baselines }) {
  const direct = baselines && (await once(10_000, { contender: 'check' }));
  const ours = await once(10_000, { contender: 'queue' });
  printFigures('public-shaped list, through the queue', { 'in one process': direct, 'one curl worker': ours });
  printGoals([direct && atMost('times the time in one process', ours.seconds / direct.seconds, 1.3), allFound(ours)]);
}

/** These runs mostly wait, so they go side by side. */
async function router(once, { baselines, fixedCli }) {
  const plans = [[], ...(baselines ? CONCURRENCIES : []).map((most) => ['--concurrency', String(most)])];
  const [ours, ...fixed] = await Promise.all(
    plans.map(async (flags, index) => {
      await sleep((plans.length - 1 - index) * STAGGER_MS);
      return once(2000, { contender: 'check', router: true, flags, cli: index > 0 ? fixedCli : undefined });
    }),
  );
  const named = fixed.map((figures, index) => [`--concurrency ${CONCURRENCIES[index]}`, figures]);
  printFigures('behind the router', { ...Object.fromEntries(named), 'no flag': ours });
  const times = fixed.filter(({ found, live }) => found === live).map(({ seconds }) => seconds);
  if (baselines && times.length === 0) console.log('no --concurrency found them all, so there is no time to compare');
  printGoals([
    times.length > 0 && atMost('times the fastest that found them all', ours.seconds / Math.min(...times), 1.5),
    allFound(ours),
    trueLatency(ours),
  ]);
}

async function closed(once, { baselines }) {
  const tenth = baselines && (await once(100_000, { contender: 'check', closed: true }));
  const all = await once(1_000_000, { contender: 'check', closed: true });
  printFigures('closed ports', { 'a tenth': tenth, all });
  printGoals([tenth && atMost("times a tenth's time", all.seconds / tenth.seconds, 12), atMost('MB', all.peakMb, 400)]);
}

async function inNamespace(plan) {
  let text = '';
  const command = ['unshare', '--map-root-user', '--net', process.execPath, PROCESS, plan];
  await measure(command, { stderr: 'inherit', onText: (more) => (text += more) });
  return { ...JSON.parse(plan), ...JSON.parse(text) };
}

function atMost(unit, value, limit) {
  return { met: value <= limit, text: `${Number(value.toPrecision(3))} ${unit}; at most ${limit}` };
}

function allFound({ found, live }) {
  return { met: found === live, text: `${found} of ${live} live proxies found` };
}

function trueLatency({ latencyErrorMs }) {
  return atMost('ms of error in latencyMs, at the 95th percentile', latencyErrorMs, 50);
}

function printGoals(goals) {
  for (const { met, text } of goals.filter(Boolean)) console.log(`${met ? 'met   ' : 'MISSED'}  ${text}`);
  console.log();
}

function printFigures(title, runs) {
  const rows = Object.entries(runs)
    .filter(([, figures]) => figures)
    .map(([name, { amount, seconds, cpu, peakMb, firstSeconds, found, tunnels, latencyErrorMs }]) => [
      ...[name, amount, seconds.toFixed(1), cpu?.toFixed(1) ?? '', peakMb.toFixed(0)],
      ...[firstSeconds?.toFixed(1) ?? '', found, tunnels ?? '', latencyErrorMs ?? ''],
    ]);
  printTable([
    [title, 'lines', 'seconds', 'CPU s', 'peak MB', 'first result s', 'live found', 'with tunnel', 'p95 error ms'],
    ...rows,
  ]);
}

function optionsIn(args) {
  const { values } = parseArgs({
    args,
    options: {
      only: { type: 'string', default: Object.keys(SET_UPS).join() },
      scale: { type: 'string', default: '1' },
      'no-baselines': { type: 'boolean', default: false },
      verbose: { type: 'boolean', default: false },
      'fixed-cli': { type: 'string' },
    },
  });
  const only = values.only.split(',');
  const unknown = only.find((name) => !Object.hasOwn(SET_UPS, name));
  if (unknown !== undefined)
    throw new Error(`there is no set-up "${unknown}": choose from ${Object.keys(SET_UPS).join(', ')}`);
  const scale = Number(values.scale);
  if (!(scale >= 0.01 && scale <= 4)) throw new Error('--scale must be a number from 0.01 to 4');
  const fixedCli = values['fixed-cli'] && [process.execPath, resolve(values['fixed-cli'])];
  return { only, scale, baselines: !values['no-baselines'], verbose: values.verbose, fixedCli };
}
