import { availableParallelism, totalmem } from 'node:os';

const BYTES_PER_BROWSER = 1024 ** 3;
const MOST_BROWSERS = 32;

/** How many pages this machine can load at once without slowing each of them down. */
export function browsersForThisMachine(): number {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const byMemory = Math.floor(memory / BYTES_PER_BROWSER);
  return Math.max(1, Math.min(availableParallelism() + 1, byMemory, MOST_BROWSERS));
}
