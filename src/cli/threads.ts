import { readdirSync } from 'node:fs';
import { availableParallelism, getPriority, setPriority } from 'node:os';
import { setFlagsFromString } from 'node:v8';

/** Node starts this many threads for V8's compiler and collector, whatever the machine. */
const HELPER_THREADS = 4;
const NICER_BY = 10;
const NICEST = 19;

/**
 * With few cores, V8's helper threads take a fifth of the event loop's time in the first seconds of a list. This gives
 * them less to compile and, on Linux, a lower priority. It changes the whole process, so the library never calls it.
 */
export function favourEventLoop(): void {
  if (availableParallelism() > HELPER_THREADS) return;
  setFlagsFromString('--no-turbo-inlining');
  try {
    const helpers = readdirSync('/proc/self/task').map(Number);
    for (const id of helpers) if (id !== process.pid) setPriority(id, Math.min(NICEST, getPriority() + NICER_BY));
  } catch {
    // Other systems do not show their threads, and only speed depends on this.
  }
}
