import type { Envelope } from '../bus/envelope.js';
import { MemoryTubes } from '../bus/memory-tubes.js';
import type { PutOptions } from '../bus/tubes.js';
import type { Worker } from '../bus/worker.js';
import { nextTurn } from '../common/async.js';
import { toError, UsageError } from '../common/errors.js';
import { silentLog, type Log } from '../common/log.js';
import type { Proxy } from '../proxy/proxy.js';
import type { Testable } from '../result/facets.js';
import { blankResult, type Result } from '../result/result.js';
import type { Settings } from '../settings/schema.js';
import type { ExtraStages } from './check-result.js';
import { Checker, type CheckerOptions } from './checker.js';
import { ownStage } from './own-stage.js';
import { envelopeMaker } from './route.js';

export interface RunOptions {
  signal?: AbortSignal;
  extraStages?: ExtraStages;
  /** Hears of judges that go down and come back. */
  log?: Log;
  /** Stand-ins for `net.connect` and `dns.lookup`. */
  dial?: CheckerOptions['dial'];
  lookup?: CheckerOptions['lookup'];
}

/** How far a run has come. Its values change while it runs. */
export interface RunState {
  /** `done` counts the proxies that have left a stage, and `passed` those of them that went on. */
  readonly stages: readonly { name: string; done: number; passed: number }[];
  /** How many proxies the curl stage checks at once. */
  readonly window: number;
}

/** An envelope at the end of its route. */
export type Finished = Omit<Envelope, 'payload'> & { payload: Result };

const END_TUBE = 'proxybus.results';
const EXTRA_STAGE_CONCURRENCY = 16;
const BATCH = 500;
/** A small tube keeps envelopes short-lived, and V8 collects short-lived objects far more cheaply. */
const TUBE_CAPACITY = 128;

/**
 * Runs all stages in this process, and gives the finished envelopes in batches as they come. Every tube is bounded, so
 * a slow reader slows the list's reading. If the run is aborted or no judge works, it gives what it has and then throws.
 */
export async function* checkInProcess(
  batches: AsyncIterable<readonly Proxy[]>,
  settings: Settings,
  {
    signal,
    extraStages = {},
    log = silentLog,
    dial,
    lookup,
    onStart,
  }: RunOptions & { onStart?: (run: RunState, testable: Testable) => void } = {},
): AsyncGenerator<Finished[]> {
  signal?.throwIfAborted();
  const own = settings.stages.find((stage) => stage.includes(':'));
  if (own)
    throw new UsageError(
      `the stage ${own} runs in a worker of your own, so it needs a queue: use \`givethejob\`, or \`check --queue\``,
    );
  const checker = new Checker(settings, { log, patient: false, dial, lookup });
  const tubes = new QuickestFirstTubes({ capacity: TUBE_CAPACITY });
  const workers: Worker<Result>[] = [];
  const over = new AbortController();
  const end = () => over.abort();
  signal?.addEventListener('abort', end);
  over.signal.addEventListener('abort', () => checker.pool.close());

  try {
    const extras = Object.entries(extraStages).map(([name, stage]) => ({
      name,
      stage: ownStage(name, stage),
      concurrency: EXTRA_STAGE_CONCURRENCY,
    }));
    const plans = [...(await checker.prepare(settings.stages)), ...extras];
    const stages = plans.map((plan) => {
      const worker = checker.work(plan, tubes, { parse: ownResult });
      workers.push(worker);
      return countEndings(plan.name, worker);
    });
    const run = {
      stages,
      get window() {
        return checker.window;
      },
    };
    onStart?.(run, checker.testable());

    const envelopeFor = envelopeMaker({ stages: plans.map(({ name }) => name), endTube: END_TUBE });
    const list = { pending: 0, read: false, failure: null as Error | null };
    const feed = async () => {
      for await (const batch of batches) {
        for (const proxy of batch) {
          if (over.signal.aborted) return;
          list.pending++;
          await tubes.put('curl', envelopeFor(proxy));
        }
      }
    };
    void feed()
      .catch((error: unknown) => (list.failure = toError(error)))
      .then(() => {
        list.read = true;
        if (list.pending === 0) end();
      });

    const results = tubes.consume(END_TUBE);
    const never = new AbortController().signal;
    while (!over.signal.aborted || tubes.ready(END_TUBE) > 0) {
      if (signal?.aborted) await stopAll(workers);
      const jobs = await results.take(BATCH, tubes.ready(END_TUBE) > 0 ? never : over.signal);
      for (const job of jobs) void job.delete();
      list.pending -= jobs.length;
      if (list.read && list.pending === 0) end();
      if (jobs.length > 0) yield jobs.map(({ envelope }) => envelope as unknown as Finished);
      // Lets results gather, since a batch costs little more to pass on than a single one.
      await nextTurn();
    }
    signal?.throwIfAborted();
    const failure = list.failure ?? checker.pool.failure;
    if (failure) throw failure;
  } finally {
    signal?.removeEventListener('abort', end);
    end();
    tubes.close();
    await stopAll(workers);
    // Closed a second time, to cancel the delays of jobs that were handed back meanwhile.
    tubes.close();
    await checker.close();
  }
}

/** A proxy that answered quickly overtakes those that wait for a later stage: a slow one may hold Chrome for long. */
class QuickestFirstTubes extends MemoryTubes {
  override put(tube: string, body: string | Envelope, options?: PutOptions): Promise<void> {
    const latencyMs = typeof body === 'string' || tube === END_TUBE ? null : body.payload.latencyMs;
    if (typeof latencyMs !== 'number') return super.put(tube, body, options);
    return super.put(tube, body, { ...options, priority: Math.ceil(Math.log2(1 + latencyMs / 250)) });
  }
}

function countEndings(name: string, worker: Worker<Result>): RunState['stages'][number] {
  const counts = { name, done: 0, passed: 0 };
  worker.on('end', ({ step: { outcome } }) => {
    if (outcome !== 'retry') counts.done++;
    if (outcome === 'pass') counts.passed++;
  });
  return counts;
}

/** In this process a payload is a proxy that was read from a list, or the Result so far. It needs no checking again. */
function ownResult(payload: object): Result {
  return 'status' in payload ? (payload as Result) : blankResult(payload as Proxy);
}

async function stopAll(workers: Worker<Result>[]): Promise<void> {
  await Promise.all(workers.splice(0).map((worker) => worker.stop({ graceMs: 0 })));
}
