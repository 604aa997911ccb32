import { onAbort } from '../net/deadline.js';
import type { Proxy } from '../proxy/proxy.js';
import type { Exchange, ProxyClient } from './client.js';
import { isAnswer } from './outcome.js';
import { MAX_BYTES, nextStep } from './plan/plan.js';
import { schemesToTry } from './plan/search.js';
import type { Recorder } from './recorder.js';

export interface Probe {
  proxy: Proxy;
  client: ProxyClient;
  recorder: Recorder;
  signal: AbortSignal;
}

/** Runs the plan for one round, and writes what happens into the record. `onAnswer` hears of each answer at once. */
export async function runRound(
  { proxy, client, recorder, signal }: Probe,
  onAnswer: () => void,
): Promise<'done' | 'postpone'> {
  const { record } = recorder;
  const isFirstRound = record.observations.length === 0;
  const [schemes, turn, bytesBefore] = [schemesToTry(proxy), Math.random(), record.bytes];
  const round = { startMs: recorder.ms(), waitedMs: 0, bytes: 0 };
  const running = new Map<Exchange, Promise<void>>();

  try {
    for (;;) {
      signal.throwIfAborted();
      round.bytes = record.bytes - bytesBefore;
      const pending = [...running.keys()].map((exchange) => exchange.pending());
      const step = nextStep({
        record,
        ...schemes,
        judges: recorder.judges(turn),
        pending,
        nowMs: recorder.ms(),
        round,
      });

      switch (step.kind) {
        case 'request': {
          const exchange = await client.start(step.request, MAX_BYTES - round.bytes);
          const recorded = exchange.observation.then((observation) => {
            running.delete(exchange);
            recorder.add(observation, exchange.connection.localAddress);
            if (isAnswer(observation)) onAnswer();
          });
          running.set(exchange, recorded);
          // A fault is thrown where the request is awaited, which may be later.
          recorded.catch(() => undefined);
          // No request gets another beside it in its first moments, so the plan need not be asked.
          await untilAny([...running.values()], record.timeoutMs / 12, signal);
          break;
        }
        case 'wait':
          await untilAny([...running.values()], step.untilMs - recorder.ms(), signal);
          break;
        case 'cancel-pending':
          for (const { connection } of running.keys()) connection.abort();
          await Promise.all(running.values());
          break;
        case 'control-judge':
        case 'control-our-side': {
          const sinceMs = recorder.ms();
          await recorder.control(step, isFirstRound);
          round.waitedMs += recorder.ms() - sinceMs;
          break;
        }
        default:
          return step.kind;
      }
    }
  } finally {
    for (const { connection } of running.keys()) connection.abort();
    await client.hangUp();
  }
}

/** Resolves when a request ends, when `ms` have passed, or when the signal aborts. */
async function untilAny(requests: Promise<void>[], ms: number, signal: AbortSignal): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  let stopListening: (() => void) | undefined;
  const interrupted = new Promise<void>((resolve) => {
    if (Number.isFinite(ms)) timer = setTimeout(resolve, Math.max(1, Math.ceil(ms)));
    stopListening = onAbort(signal, resolve);
  });
  try {
    await Promise.race([interrupted, ...requests]);
  } finally {
    clearTimeout(timer);
    stopListening?.();
  }
}
