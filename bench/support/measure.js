import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { columns } from '../../dist/output/terminal.js';

export const PROXYBUS = [process.execPath, fileURLToPath(new URL('../../bin/proxybus.cjs', import.meta.url))];

/** Variables that would change what is measured. */
const SETTINGS = /^PROXYBUS_|^NODE_|_proxy$/i;

/** Starts a program. `done` gives its time, its peak memory, when it first printed, and how many lines it printed. */
export function launch([program, ...args], { stderr = 'ignore', onText } = {}) {
  const startedAt = performance.now();
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !SETTINGS.test(name)));
  const child = spawn(program, args, { env, stdio: ['ignore', 'pipe', stderr] });
  const seen = { lines: 0, peakMb: 0, firstSeconds: null };
  const elapsed = () => (performance.now() - startedAt) / 1000;
  const sampler = setInterval(() => (seen.peakMb = Math.max(seen.peakMb, memoryMb(child.pid, 'VmHWM'))), 50);
  child.stdout.on('data', (chunk) => {
    seen.firstSeconds ??= elapsed();
    for (let at = 0; (at = chunk.indexOf(10, at) + 1) > 0;) seen.lines++;
    onText?.(chunk.toString());
  });
  const done = once(child, 'close').then(([code]) => {
    clearInterval(sampler);
    return { ...seen, code, seconds: elapsed() };
  });
  return { child, seen, done, close: () => (child.kill(), done) };
}

/** Runs a program that has to succeed. */
export async function measure(command, options) {
  const run = await launch(command, options).done;
  if (run.code !== 0) throw new Error(`exit code ${run.code}: ${command.join(' ')}`);
  return run;
}

export function memoryMb(pid, field, file = 'status') {
  try {
    const kb = new RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(readFileSync(`/proc/${pid}/${file}`, 'latin1'))?.[1];
    return Number(kb ?? 0) / 1024;
  } catch {
    return 0;
  }
}

/** In the kernel and outside it. For `self`, that of the children that have ended. */
function cpuSeconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ')[1].split(' ');
  const at = pid === 'self' ? 13 : 11;
  return (Number(fields[at]) + Number(fields[at + 1])) / 100;
}

/** Adds to a run the CPU time that it took, and that the farm took meanwhile. */
export async function withCpu(farm, run) {
  const before = ['self', farm.pid].map(cpuSeconds);
  const figures = await run();
  const [cpu, farmCpu] = ['self', farm.pid].map((pid, at) => cpuSeconds(pid) - before[at]);
  return { ...figures, cpu, farmCpu };
}

/** Runs the contenders in turn, round after round, so that a noisy moment falls on all alike. */
export async function inRounds(rounds, contenders) {
  const runs = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, run] of Object.entries(contenders)) runs[name].push(await run());
  }
  return runs;
}

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** A row for each contender of `inRounds`, against the first. */
export function printRuns(title, runs) {
  const middle = (some, figure = 'seconds') => median(some.map((run) => run[figure]));
  const [first] = Object.values(runs);
  const hasCpu = 'cpu' in first[0];
  const span = (values, digits) =>
    [...new Set([Math.min(...values), Math.max(...values)].map((value) => value.toFixed(digits)))].join('-');
  printTable([
    [
      title,
      'median s',
      'range s',
      'ratio',
      ...(hasCpu ? ['CPU s', 'ratio', "farm's CPU s"] : []),
      'peak MB',
      'live found',
    ],
    ...Object.entries(runs).map(([name, some]) => [
      name,
      middle(some).toFixed(2),
      span(
        some.map(({ seconds }) => seconds),
        2,
      ),
      (middle(some) / middle(first)).toFixed(2),
      ...(hasCpu ? [middle(some, 'cpu'), middle(some, 'cpu') / middle(first, 'cpu'), middle(some, 'farmCpu')] : []).map(
        (value) => value.toFixed(2),
      ),
      Math.max(...some.map(({ peakMb }) => peakMb)).toFixed(0),
      span(
        some.map(({ lines }) => lines),
        0,
      ),
    ]),
  ]);
}

export function printTable(rows) {
  console.log(columns(rows));
}

/** Calls `work(own, folder)`. Afterwards it closes all that was given to `own`, and removes the folder. */
export async function scoped(work) {
  const folder = mkdtempSync(join(tmpdir(), 'proxybus-bench-'));
  const owned = [];
  const own = async (starting) => (owned.push(await starting), owned.at(-1));
  try {
    return await work(own, folder);
  } finally {
    for (const thing of owned.reverse()) await thing.close();
    rmSync(folder, { recursive: true, force: true });
  }
}
