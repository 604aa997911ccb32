import { Condition } from '../common/async.js';
import { Fifo } from '../common/fifo.js';
import type { Envelope } from './envelope.js';
import { DEFAULT_PRIORITY, textOf, type Consumer, type Job, type PutOptions, type Tubes } from './tubes.js';

interface Stored {
  id: number;
  body: string | Envelope;
  priority: number;
  lostDeliveries: number;
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Tubes inside one process. A put into a full tube waits, which slows a fast stage to the pace of the next. */
export class MemoryTubes implements Tubes {
  readonly server = null;
  readonly #tubes = new Map<string, Tube>();
  readonly #capacity: number;
  #lastId = 0;

  constructor({ capacity = 1000 }: { capacity?: number } = {}) {
    this.#capacity = capacity;
  }

  put(
    tube: string,
    body: string | Envelope,
    { priority = DEFAULT_PRIORITY, delayMs = 0 }: PutOptions = {},
  ): Promise<void> {
    return this.#tube(tube).put({ id: ++this.#lastId, body, priority, lostDeliveries: 0 }, delayMs);
  }

  consume(name: string): Consumer {
    const tube = this.#tube(name);
    const held = new Set<Stored>();
    return {
      take: async (max, signal) => (await tube.take(max, signal)).map((stored) => new HeldJob(stored, tube, held)),
      close() {
        for (const stored of held) tube.add({ ...stored, lostDeliveries: stored.lostDeliveries + 1 }, 0);
        held.clear();
      },
    };
  }

  /** How many jobs wait in a tube. */
  ready(tube: string): number {
    return this.#tube(tube).ready;
  }

  /** The bodies that were set aside in a tube. */
  buried(tube: string): string[] {
    return this.#tube(tube).buried.map(({ body }) => textOf(body));
  }

  close(): void {
    for (const tube of this.#tubes.values()) tube.close();
  }

  #tube(name: string): Tube {
    const tube = this.#tubes.get(name) ?? new Tube(this.#capacity);
    this.#tubes.set(name, tube);
    return tube;
  }
}

class HeldJob implements Job {
  readonly id: number;
  readonly priority: number;
  readonly lostDeliveries: number;
  readonly envelope: Envelope | undefined;

  constructor(
    private readonly stored: Stored,
    private readonly source: Tube,
    private readonly held: Set<Stored>,
  ) {
    this.id = stored.id;
    this.priority = stored.priority;
    this.lostDeliveries = stored.lostDeliveries;
    this.envelope = typeof stored.body === 'string' ? undefined : stored.body;
    held.add(stored);
  }

  get body(): string {
    return textOf(this.stored.body);
  }

  delete(): Promise<void> {
    this.held.delete(this.stored);
    return Promise.resolve();
  }

  release(delayMs = 0): Promise<void> {
    if (this.held.has(this.stored)) this.source.add(this.stored, delayMs);
    return this.delete();
  }

  bury(): Promise<void> {
    if (this.held.has(this.stored)) this.source.buried.push(this.stored);
    return this.delete();
  }
}

class Tube {
  ready = 0;
  readonly buried: Stored[] = [];
  /** Sorted by priority. */
  readonly #levels: { priority: number; jobs: Fifo<Stored> }[] = [];
  readonly #blockedPuts = new Fifo<() => void>();
  readonly #timers = new Set<NodeJS.Timeout>();
  readonly #arrived = new Condition();

  constructor(private capacity: number) {}

  put(job: Stored, delayMs: number): Promise<void> {
    this.add(job, delayMs);
    // A delayed put never waits: a worker that retries a job puts it into the tube that only itself can drain.
    if (delayMs > 0 || this.ready <= this.capacity) return Promise.resolve();
    return new Promise((resolve) => this.#blockedPuts.push(resolve));
  }

  add(job: Stored, delayMs: number): void {
    if (delayMs > 0) {
      const wake = () => {
        this.#timers.delete(timer);
        this.add(job, delayMs - LONGEST_TIMER_MS);
      };
      const timer = setTimeout(wake, Math.min(Math.ceil(delayMs), LONGEST_TIMER_MS));
      this.#timers.add(timer);
      return;
    }
    let level = this.#levels.find(({ priority }) => priority === job.priority);
    if (!level) {
      this.#levels.push((level = { priority: job.priority, jobs: new Fifo() }));
      this.#levels.sort((a, b) => a.priority - b.priority);
    }
    level.jobs.push(job);
    this.ready++;
    this.#arrived.notifyAll();
  }

  async take(max: number, signal: AbortSignal): Promise<Stored[]> {
    while (this.ready === 0 && !signal.aborted) await this.#arrived.wait(signal);
    const taken: Stored[] = [];
    for (const { jobs } of signal.aborted ? [] : this.#levels) {
      for (let job; taken.length < max && (job = jobs.shift());) taken.push(job);
    }
    this.ready -= taken.length;
    this.#unblock();
    return taken;
  }

  close(): void {
    for (const timer of this.#timers) clearTimeout(timer);
    this.capacity = Infinity;
    this.#unblock();
  }

  #unblock(): void {
    while (this.#blockedPuts.length > Math.max(0, this.ready - this.capacity)) this.#blockedPuts.shift()?.();
  }
}
