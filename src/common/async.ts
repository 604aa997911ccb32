/** Waits `ms`, or less if the signal aborts. Never rejects. */
export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', wake);
      resolve();
    };
    const timer = setTimeout(wake, notNegative(ms));
    if (signal?.aborted) wake();
    else signal?.addEventListener('abort', wake);
  });
}

/** Lets the event loop handle what is waiting. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Resolves to the result of `work`, or to `fallback` once `ms` have passed. The work is not cancelled. */
export async function within<T, F>(ms: number, work: Promise<T>, fallback: F): Promise<T | F> {
  let timer: NodeJS.Timeout | undefined;
  try {
    const late = new Promise<F>((resolve) => (timer = setTimeout(resolve, notNegative(ms), fallback)));
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** Doubles with each attempt (from 1) up to `maxMs`, with jitter so that clients do not return in step. */
export function backoffMs(attempt: number, firstMs: number, maxMs: number): number {
  return Math.min(maxMs, firstMs * 2 ** (attempt - 1)) * (0.75 + Math.random() / 4);
}

/** Lets any number of callers wait until something has changed. */
export class Condition {
  #waiting = new Set<() => void>();

  /** Resolves at the next `notifyAll()`, or when the signal aborts. */
  wait(signal?: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = () => {
        this.#waiting.delete(wake);
        signal?.removeEventListener('abort', wake);
        resolve();
      };
      this.#waiting.add(wake);
      if (signal?.aborted) wake();
      else signal?.addEventListener('abort', wake);
    });
  }

  notifyAll(): void {
    for (const wake of this.#waiting) wake();
  }
}

export function untilAborted(signal: AbortSignal): Promise<void> {
  return new Condition().wait(signal);
}

/** Callers pass the time until a moment that may be past, and newer versions of Node warn of a negative delay. */
function notNegative(ms: number): number {
  return Math.max(0, ms);
}
