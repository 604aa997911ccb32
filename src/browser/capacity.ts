import { readFileSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';

export interface Machine {
  /** May be a fraction, under a container's quota. */
  cores: number;
  memoryBytes: number;
}

const MB = 1024 ** 2;
// A visit spends most of its time waiting for the proxy, so a core can serve more than one.
const BROWSERS_PER_CORE = 2;
// What a grid's Chrome needs. A context in the local Chrome needs less.
const BYTES_PER_BROWSER = 512 * MB;
const BYTES_FOR_THE_REST = 1024 * MB;
const MAX_BROWSERS = 32;

/** How many visits this machine should run at once, over all its workers. */
export function browsersForThisMachine(): number {
  return browsersFor({
    cores: Math.min(availableParallelism(), coresInQuota(readCpuQuota())),
    memoryBytes: Math.min(totalmem(), process.constrainedMemory() || Infinity),
  });
}

export function browsersFor({ cores, memoryBytes }: Machine): number {
  const byMemory = (memoryBytes - BYTES_FOR_THE_REST) / BYTES_PER_BROWSER;
  return Math.max(1, Math.floor(Math.min(cores * BROWSERS_PER_CORE, byMemory, MAX_BROWSERS)));
}

/** Reads the text of a cgroup's `cpu.max`, such as `150000 100000` for one and a half cores. */
export function coresInQuota(text: string): number {
  const [quota, period] = text.split(' ');
  return Number(quota) / Number(period) || Infinity;
}

/** Node 20 counts the host's cores, whatever the container's quota is. */
function readCpuQuota(): string {
  try {
    return readFileSync('/sys/fs/cgroup/cpu.max', 'latin1');
  } catch {
    return 'max';
  }
}
