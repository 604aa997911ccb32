import { randomInt } from 'node:crypto';
import { expect } from 'vitest';
import { isPortFree } from '../../src/services/reachable.js';
import { runCli, startCli } from './cli.js';
import { until } from './until.js';

export const PORTS = { queue: 11300, cache: 11211, grid: 4444, vnc: 5930, panel: 8080 };
const HOST = '127.0.0.1';

/** One at which all five ports are free, and below the range that outgoing connections use. */
export async function freeOffset() {
  for (;;) {
    const offset = randomInt(10_000, 20_000);
    const free = await Promise.all(Object.values(PORTS).map((port) => isPortFree({ host: HOST, port: port + offset })));
    if (free.every(Boolean)) return offset;
  }
}

/** Resolves once `up` says that it is ready. `command` runs another installation's CLI. */
export async function startUp(
  own,
  flags: string[],
  { data, offset = undefined, command = undefined, env = {}, cwd = undefined },
) {
  offset ??= await freeOffset();
  const ports = Object.fromEntries(Object.entries(PORTS).map(([name, port]) => [name, port + offset]));
  const run = await own(
    startCli(['up', ...flags, '--port-offset', String(offset), '--data', data], { command, env, cwd }),
  );
  await until(() => expect(run.child.exitCode !== null || run.stderr.includes('Ready.')).toBe(true), {
    timeout: 150_000,
  });
  expect(run.stderr).toContain('Ready.');

  const cli = (args: string[], options = {}) =>
    runCli([...args, '--data', data], { command, env: { PROXYBUS_QUEUE: `${HOST}:${ports.queue}` }, ...options });
  return {
    ...{ run, data, offset, ports, cli },
    queue: { host: HOST, port: ports.queue },
    grid: `http://${HOST}:${ports.grid}`,
    panel: `http://${HOST}:${ports.panel}`,
    give: (lines: string[], ...more: string[]) => cli(['givethejob', '-', ...more], { input: lines.join('\n') }),
  };
}
