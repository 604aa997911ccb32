import { pause } from '../../common/async.js';
import type { Consumer, Job } from '../tubes.js';
import { wholeSeconds, type Connection, type Reply, type Stats } from './queue-connection.js';
import type { Link } from './link.js';
import { probe, putJob } from './put.js';

interface Hold {
  connection: Connection;
  id: number;
  touchEveryMs: number;
  touchedAt: number;
}

const MAX_BURST = 256;
const TOUCH_TICK_MS = 200;
/** A job that is released for up to this long stays reserved meanwhile. */
const SHORT_DELAY_MS = 2000;
const PROBE_BYTES = 1024;
const POLL_MS = { first: 5, most: 100 };

/**
 * Holds many jobs on one connection, since only the connection that reserved a job may touch or delete it.
 * A waiting `reserve` would block those commands, so it waits on the server only while it holds nothing.
 */
export class BeanstalkConsumer implements Consumer {
  readonly #holds = new Set<Hold>();
  readonly #toucher = setInterval(() => this.#touch(), TOUCH_TICK_MS).unref();
  #watching: Connection | null = null;
  #burst = 1;

  constructor(
    private readonly link: Link,
    private readonly tubes: readonly string[],
  ) {}

  async take(max: number, signal: AbortSignal): Promise<Job[]> {
    for (
      let pollMs = POLL_MS.first;
      !signal.aborted && !this.link.closed;
      pollMs = Math.min(pollMs * 2, POLL_MS.most)
    ) {
      const waitsOnServer = this.#holds.size === 0;
      // When the connection breaks, the server makes whatever it had reserved ready again.
      const jobs = await this.#reserve(max, waitsOnServer).catch(() => []);
      if (jobs.length > 0) return jobs;
      await pause(waitsOnServer ? POLL_MS.first : pollMs, signal);
    }
    return [];
  }

  close(): void {
    clearInterval(this.#toucher);
    this.link.close();
  }

  async #reserve(max: number, wait: boolean): Promise<Job[]> {
    const connection = await this.link.get();
    if (connection !== this.#watching) {
      for (const tube of this.tubes) await connection.send(`watch ${tube}`);
      if (!this.tubes.includes('default')) await connection.send('ignore default');
      this.#watching = connection;
    }

    const asked = Math.min(max, this.#burst);
    const ask = (_: unknown, index: number) => connection.send(`reserve-with-timeout ${wait && index === 0 ? 1 : 0}`);
    // TIMED_OUT and DEADLINE_SOON both mean that nothing is ready.
    const reserved = (await Promise.all(Array.from({ length: asked }, ask))).filter(
      ({ status }) => status === 'RESERVED',
    );
    this.#burst = reserved.length === asked ? Math.min(MAX_BURST, this.#burst * 4) : Math.max(1, reserved.length);

    const stats = await Promise.all(reserved.map(({ id }) => connection.stats(`stats-job ${id}`)));
    return reserved.map((reply, index) => this.#hold(connection, reply, stats[index] ?? {}));
  }

  #hold(connection: Connection, { id, body }: Reply, stats: Stats): Job {
    const figure = (name: string) => Number(stats[name] ?? 0);
    const hold = { connection, id, touchEveryMs: (figure('ttr') * 1000) / 3, touchedAt: performance.now() };
    const [priority, tube] = [figure('pri'), stats.tube ?? this.tubes[0] ?? ''];
    this.#holds.add(hold);

    // Commands go only to the connection that reserved the job, since after a restart the id may be another job's.
    // If that connection is gone, the job is delivered again.
    const letGo = async (command: string) => {
      if (this.#holds.delete(hold)) await connection.send(command).catch(() => undefined);
    };
    const releaseNow = () => letGo(`release ${id} ${priority} 0`);
    const releaseAfter = (ms: number) => void setTimeout(() => void releaseNow(), ms).unref();

    // On a full disk, a `release` with a delay or a `bury` fails and strands the job until beanstalkd restarts. So a
    // delay is waited out here or given to a copy of the job, and a job is buried only if the disk has room.
    const release = async (delayMs = 0) => {
      if (delayMs <= 0 || !this.#holds.has(hold)) await releaseNow();
      else if (delayMs <= SHORT_DELAY_MS) releaseAfter(delayMs);
      else {
        const copy = { tube, body, priority, delay: wholeSeconds(delayMs), ttr: figure('ttr') };
        await putJob(connection, copy).then(
          () => letGo(`delete ${id}`),
          () => releaseAfter(SHORT_DELAY_MS),
        );
      }
    };
    const bury = async () => {
      const hasRoom = typeof (await probe(connection, PROBE_BYTES).catch(() => null)) === 'number';
      await (hasRoom ? letGo(`bury ${id} ${priority}`) : release(SHORT_DELAY_MS));
    };
    return {
      id,
      tube,
      priority,
      body: body.toString(),
      lostDeliveries: Math.max(0, figure('reserves') - figure('releases') - figure('buries') - 1),
      delete: () => letGo(`delete ${id}`),
      release,
      bury,
    };
  }

  #touch(): void {
    const now = performance.now();
    for (const hold of this.#holds) {
      if (now - hold.touchedAt < hold.touchEveryMs) continue;
      hold.touchedAt = now;
      hold.connection.send(`touch ${hold.id}`).catch(() => this.#holds.delete(hold));
    }
  }
}
