import { toError } from '../common/errors.js';

export const CHROME_WAIT_MS = 30_000;

/** A signal that never aborts, for work that several visits share and none may cancel. */
export const NEVER_ABORTED: AbortSignal = new AbortController().signal;

/** Resolves to the result of `work`, unless the signal aborts first. The work is not cancelled. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(toError(signal.reason));
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort, { once: true });
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Resolves to the result of `work`, or rejects if Chrome is stuck. `what` names the work in the error. */
export async function withChromeDeadline<T>(what: string, work: Promise<T>, ms = CHROME_WAIT_MS): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`${what} took more than ${Math.round(ms / 1000)} s`)), ms);
  });
  try {
    return await Promise.race([work, deadline]);
  } finally {
    clearTimeout(timer);
  }
}

/** The visits under way in one driver, so that closing it can end them and wait for their clean-up. */
export class RunningVisits {
  readonly #running = new Map<AbortController, Promise<unknown>>();
  #closed = false;

  async run<T>(signal: AbortSignal, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    if (this.#closed) throw closed();
    const own = new AbortController();
    const abort = () => own.abort(signal.reason);
    signal.addEventListener('abort', abort);
    const running = work(own.signal);
    this.#running.set(own, running);
    try {
      return await running;
    } finally {
      this.#running.delete(own);
      signal.removeEventListener('abort', abort);
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const own of this.#running.keys()) own.abort(closed());
    await Promise.allSettled(this.#running.values());
  }
}

function closed(): Error {
  return new Error('the browser driver is closed');
}
