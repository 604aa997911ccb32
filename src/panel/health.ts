import { QueueAdmin } from '../bus/beanstalk/admin.js';
import { within } from '../common/async.js';
import { knownDamage } from '../history/damage.js';
import { isDiskFull } from '../history/failure.js';
import { pipelineState, type PipelineState } from '../status/worker-states.js';
import type { Context } from './context.js';
import { gridState } from './grid-state.js';
import { vncAnswers } from './vnc/rfb-handshake.js';

export interface Health {
  ok: boolean;
  services: Record<string, boolean>;
  /** Null while beanstalkd does not answer. */
  state: PipelineState | null;
}

const ANSWER_MS = 4000;
const RECENT_MS = 5000;

/** The one health check. `/healthz`, `/metrics` and the page all show what it finds. */
export class HealthCheck {
  #running: Promise<Health> | null = null;
  #last = { at: -Infinity, down: [] as string[] };

  constructor(
    private readonly context: Context,
    private readonly workersHealthy?: () => boolean,
  ) {}

  /** Callers that come during a check share it, since `/healthz` needs no token. Never rejects. */
  run(): Promise<Health> {
    return (this.#running ??= this.#check().finally(() => (this.#running = null)));
  }

  /** The services that were down at the last check. Asking starts a new one if that was long ago. */
  recentlyDown(): string[] {
    if (performance.now() - this.#last.at > RECENT_MS) void this.run();
    return this.#last.down;
  }

  async #check(): Promise<Health> {
    const { settings, cache, pool } = this.context;
    const { grid, vnc, stages, data } = settings;
    const [queue, cacheUp, gridUp, vncUp] = await Promise.all([
      this.#askQueue(),
      cache?.stats().then(Boolean),
      grid && stages.includes('browser') ? gridState(settings).then(({ slots }) => slots.total > 0) : undefined,
      vnc && vncAnswers(vnc),
    ]);
    const { judges = [], waits = [] } = queue?.state ?? {};
    const waitsFor = (cause: string) => waits.some(({ reason }) => reason === cause);
    const found = {
      queue: queue?.takesJobs ?? false,
      history: pool.tryHistory() !== null && !knownDamage(pool.file) && !isDiskFull(data) && !waitsFor('history'),
      judges: judges.length > 0 ? judges.some(({ up }) => up) && !waitsFor('judges') : undefined,
      cache: cacheUp,
      grid: gridUp,
      vnc: vncUp,
      workers: this.workersHealthy?.(),
    };
    const known = Object.entries(found).filter((entry): entry is [string, boolean] => entry[1] !== undefined);
    const down = known.filter(([, up]) => !up).map(([name]) => name);
    this.#last = { at: performance.now(), down };

    // Programs know these two from `up` under the servers' names.
    const aliases = this.workersHealthy && { beanstalkd: found.queue, memcached: cacheUp ?? false };
    return {
      ok: down.length === 0,
      services: { ...Object.fromEntries(known), ...aliases },
      state: queue?.state ?? null,
    };
  }

  #askQueue(): Promise<{ state: PipelineState; takesJobs: boolean } | null> {
    const asking = QueueAdmin.use(this.context.queue, async (admin) => ({
      state: await pipelineState(admin),
      takesJobs: (await admin.refusal()) === null,
    }));
    return within(
      ANSWER_MS,
      asking.catch(() => null),
      null,
    );
  }
}
