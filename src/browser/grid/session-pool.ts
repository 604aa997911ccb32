import { backoffMs, Condition, pause } from '../../common/async.js';
import { messageOf } from '../../common/errors.js';
import type { Log } from '../../common/log.js';
import { Throttle } from '../../common/throttle.js';
import { isGone } from '../owner.js';
import { GridBusy } from './webdriver-client.js';
import { Session, type SessionOptions, type Settings } from './session.js';
import { readStatus, type GridStatus } from './grid-status.js';

export interface PoolOptions extends SessionOptions {
  retireAfter: number;
  log: Log;
}

// Short, because an idle session holds a slot that another worker may be waiting for.
const IDLE_MS = 3000;
const WARN_AGAIN_MS = 10 * 60_000;
const LATE_SESSION_WAIT_MS = 5000;

/** Keeps sessions open between visits. A caller gets whichever comes first: one that is handed back, or a new one. */
export class SessionPool {
  readonly #idle = new Map<Session, NodeJS.Timeout>();
  readonly #background = new Set<Promise<unknown>>();
  readonly #failures: Error[] = [];
  readonly #changed = new Condition();
  readonly #closed = new AbortController();
  readonly #warnings = new Throttle(WARN_AGAIN_MS);
  #waiting = 0;
  #opening = 0;

  constructor(private readonly options: PoolOptions) {}

  /** Waits for as long as the grid is full or unreachable. */
  async acquire(settings: Settings, signal: AbortSignal): Promise<Session> {
    this.#waiting++;
    try {
      for (;;) {
        signal.throwIfAborted();
        const [session] = this.#idle.keys();
        if (session) return this.#takeIdle(session);
        const failure = this.#failures.shift();
        if (failure) throw failure;
        if (this.#opening < this.#waiting) this.#track(this.#open(settings));
        await this.#changed.wait(signal);
      }
    } finally {
      if (--this.#waiting === 0) this.#failures.length = 0;
    }
  }

  release(session: Session, { reusable }: { reusable: boolean }): void {
    if (!reusable || this.#closed.signal.aborted || session.uses >= this.options.retireAfter) {
      this.#track(session.close());
      return;
    }
    this.#idle.set(
      session,
      setTimeout(() => this.#track(this.#takeIdle(session).close()), IDLE_MS),
    );
    this.#changed.notifyAll();
  }

  /** Reads the grid's status, and ends the sessions of workers that were killed on this machine. */
  async endAbandoned(): Promise<GridStatus> {
    const { client, log } = this.options;
    const status = await readStatus(client);
    const abandoned = status.sessions.filter(({ owner }) => owner !== null && isGone(owner));
    if (abandoned.length > 0) {
      await Promise.all(abandoned.map(({ id }) => client.endSession(id)));
      log.info({ sessions: abandoned.length }, 'closed the grid sessions of a worker that was killed');
    } else if (this.#waiting > 0 && status.slots.used >= status.slots.total) {
      this.#warn('has no free slot');
    }
    return status;
  }

  async close(): Promise<void> {
    const cancelledRequests = this.#opening > 0;
    this.#closed.abort();
    for (const session of this.#idle.keys()) this.#track(this.#takeIdle(session).close());
    while (this.#background.size > 0) await Promise.all(this.#background);
    if (cancelledRequests) await this.#endLateSessions().catch(() => undefined);
  }

  /** The grid may still start a Chrome for a request that we have cancelled. */
  async #endLateSessions(): Promise<void> {
    const { client, owner } = this.options;
    const untilMs = Date.now() + LATE_SESSION_WAIT_MS;
    for (;;) {
      const { sessions, slots } = await readStatus(client);
      await Promise.all(sessions.filter((session) => session.owner === owner).map(({ id }) => client.endSession(id)));
      if (sessions.length === slots.used || Date.now() > untilMs) return;
      await pause(100);
    }
  }

  async #open(settings: Settings): Promise<void> {
    this.#opening++;
    try {
      for (let attempt = 1; this.#waiting > 0 && !this.#closed.signal.aborted; attempt++) {
        const session = await this.#tryOpening(settings);
        if (session) {
          this.release(session, { reusable: true });
          return;
        }
        await pause(backoffMs(attempt, 250, 2000), this.#closed.signal);
      }
    } catch (error) {
      const message = `no Chrome from the grid at ${this.options.client.url}: ${messageOf(error)}`;
      if (this.#waiting > 0) this.#failures.push(new Error(message, { cause: error }));
    } finally {
      this.#opening--;
      this.#changed.notifyAll();
    }
  }

  /** Null if the grid is full or unreachable. */
  async #tryOpening(settings: Settings): Promise<Session | null> {
    try {
      await this.endAbandoned();
      return await Session.open(settings, this.options, this.#closed.signal);
    } catch (error) {
      if (this.#closed.signal.aborted) return null;
      // A grid that goes down while a session starts can give any error.
      if (!(error instanceof GridBusy) && (await this.#isUp())) throw error;
      this.#warn(`gives no session (${messageOf(error)})`);
      return null;
    }
  }

  async #isUp(): Promise<boolean> {
    const status = await readStatus(this.options.client).catch(() => null);
    return status !== null && status.slots.total > 0;
  }

  #warn(state: string): void {
    if (!this.#warnings.passes()) return;
    const { url } = this.options.client;
    this.options.log.warn({ grid: url }, `the grid at ${url} ${state}: waiting`);
  }

  #takeIdle(session: Session): Session {
    clearTimeout(this.#idle.get(session));
    this.#idle.delete(session);
    return session;
  }

  #track(task: Promise<unknown>): void {
    this.#background.add(task);
    void task.finally(() => this.#background.delete(task));
  }
}
