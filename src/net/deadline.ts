import type { Connection } from './connection.js';

const listeners = new WeakMap<AbortSignal, Set<() => void>>();

/** Runs `work`, and aborts the connection if the time runs out or the signal aborts first. */
export async function withDeadline<T>(
  connection: Connection,
  timeoutMs: number,
  signal: AbortSignal,
  work: () => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  const cancelTimer = afterPendingReads(timeoutMs, () => connection.expire(timeoutMs));
  const stopListening = onAbort(signal, () => connection.abort());
  try {
    return await work();
  } finally {
    cancelTimer();
    stopListening();
  }
}

/** A timer that lets replies which arrived while we were busy be read first. Gives a function that cancels it. */
export function afterPendingReads(ms: number, action: () => void): () => void {
  let immediate: NodeJS.Immediate | undefined;
  // Node keeps a list of timers for each distinct delay, so whole milliseconds are much cheaper.
  const timer = setTimeout(() => (immediate = setImmediate(action)), Math.max(0, Math.ceil(ms)));
  return () => {
    clearTimeout(timer);
    clearImmediate(immediate);
  };
}

/** Gives a function that stops listening. A signal's own list of listeners takes quadratic time with thousands of checks. */
export function onAbort(signal: AbortSignal, action: () => void): () => void {
  let actions = listeners.get(signal);
  if (!actions) {
    const all = (actions = new Set());
    listeners.set(signal, all);
    signal.addEventListener('abort', () => all.forEach((each) => each()));
  }
  actions.add(action);
  return () => actions.delete(action);
}
