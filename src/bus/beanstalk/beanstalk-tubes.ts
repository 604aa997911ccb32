import { backoffMs, Condition, pause, within } from '../../common/async.js';
import type { Endpoint } from '../../common/endpoint.js';
import { silentLog, type Log } from '../../common/log.js';
import type { Envelope } from '../envelope.js';
import { DEFAULT_PRIORITY, textOf, type Cancellation, type Consumer, type PutOptions, type Tubes } from '../tubes.js';
import { watchCancellations } from './cancellations.js';
import { Connection, QueueDown, wholeSeconds } from './queue-connection.js';
import { BeanstalkConsumer } from './consumer.js';
import { Link } from './link.js';
import { checkedTube, probe, putJob, QueueRefused } from './put.js';

export { checkedTube };

export const DEFAULT_QUEUE: Endpoint = { host: '127.0.0.1', port: 11300 };

export interface BeanstalkOptions {
  log?: Log;
  /** How long a put keeps trying while the server is away or refuses jobs. Default 30,000. */
  patienceMs?: number;
}

/** The time to run. Held jobs are touched, so this only sets how soon a disconnected worker's jobs go to another. */
const TTR_SECONDS = 30;

/** Tubes on a beanstalkd server. It reconnects by itself; a put that was cut off is sent again, and so may arrive twice. */
export class BeanstalkTubes implements Tubes {
  readonly #link: Link;
  readonly #log: Log;
  readonly #consumers: Consumer[] = [];
  readonly #writable = new Condition();
  #refusal: QueueRefused | null = null;

  /** Connects when it is first used. */
  constructor(
    readonly server: Endpoint,
    private readonly options: BeanstalkOptions = {},
    connection?: Connection,
  ) {
    this.#log = options.log ?? silentLog;
    this.#link = new Link(server, this.#log, connection);
  }

  /** Rejects at once if the server is not there. */
  static async connect(server = DEFAULT_QUEUE, options: BeanstalkOptions = {}): Promise<BeanstalkTubes> {
    return new BeanstalkTubes(server, options, await Connection.open(server));
  }

  /** Why the server takes no jobs just now, as when its disk is full. */
  get refusal(): string | null {
    return this.#refusal?.message ?? null;
  }

  async put(
    tube: string,
    body: string | Envelope,
    { priority = DEFAULT_PRIORITY, delayMs = 0 }: PutOptions = {},
  ): Promise<void> {
    const job = { tube, body: Buffer.from(textOf(body)), priority, delay: wholeSeconds(delayMs), ttr: TTR_SECONDS };
    const giveUpAt = performance.now() + (this.options.patienceMs ?? 30_000);
    for (let attempt = 1; ; attempt++) {
      if (this.#refusal) await this.#waitOutRefusal(giveUpAt);
      try {
        await putJob(await this.#link.get(), job);
        return;
      } catch (error) {
        if (!(error instanceof QueueDown) || this.#link.closed || performance.now() >= giveUpAt) throw error;
        if (!(error instanceof QueueRefused)) await pause(backoffMs(attempt, 20, 1000));
        else if (!this.#refusal) void this.#probeUntilWritable(error, job.body.length);
      }
    }
  }

  async whenWritable(signal?: AbortSignal): Promise<void> {
    if (this.#refusal) await this.#writable.wait(signal);
  }

  consume(...tubes: [string, ...string[]]): Consumer {
    const consumer = new BeanstalkConsumer(new Link(this.server, this.#log), tubes.map(checkedTube));
    this.#consumers.push(consumer);
    return consumer;
  }

  watchCancellations(hear: (cancellation: Cancellation) => void, signal: AbortSignal): void {
    void watchCancellations(this.server, hear, AbortSignal.any([signal, this.#link.signal]));
  }

  close(): void {
    this.#link.close();
    for (const consumer of this.#consumers) consumer.close();
  }

  async #waitOutRefusal(giveUpAt: number): Promise<void> {
    // The timer decides, because in a busy process it can fire before the clock has reached `giveUpAt`.
    const outcome = await within(giveUpAt - performance.now(), this.whenWritable(), 'timed out');
    if (this.#refusal && outcome === 'timed out') throw this.#refusal;
  }

  /** beanstalkd keeps each job that it refuses in memory. So the puts wait, and only one probe keeps trying. */
  async #probeUntilWritable(refusal: QueueRefused, bytes: number): Promise<void> {
    this.#refusal = refusal;
    this.#log.warn({}, `${refusal.message}; waiting until it takes them again`);
    for (let attempt = 1, id = null; typeof id !== 'number' && !this.#link.closed; attempt++) {
      await pause(backoffMs(attempt, 200, 2000), this.#link.signal);
      id = await this.#link
        .get()
        .then((connection) => probe(connection, bytes))
        .catch(() => null);
    }
    if (!this.#link.closed) this.#log.info({}, 'beanstalkd takes jobs again');
    this.#refusal = null;
    this.#writable.notifyAll();
  }
}
