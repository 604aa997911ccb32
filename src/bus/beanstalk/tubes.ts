import { backoffMs, pause } from '../../common/async.js';
import { formatEndpoint, type Endpoint } from '../../common/endpoint.js';
import { UsageError } from '../../common/errors.js';
import { silentLog, type Log } from '../../common/log.js';
import { isTubeName } from '../address.js';
import type { Envelope } from '../envelope.js';
import { BodyTooBig, DEFAULT_PRIORITY, textOf, type Consumer, type PutOptions, type Tubes } from '../tubes.js';
import { Connection, QueueDown, wholeSeconds } from './connection.js';
import { BeanstalkConsumer } from './consumer.js';
import { Link } from './link.js';

export const DEFAULT_QUEUE: Endpoint = { host: '127.0.0.1', port: 11300 };

export interface BeanstalkOptions {
  log?: Log;
  /** How long a put keeps trying while the server is away or refuses jobs. Default 30,000. */
  patienceMs?: number;
}

/** Held jobs are touched, so this only sets how soon the jobs of a worker that was cut off go to another. */
const TTR_SECONDS = 30;

const REFUSALS: Partial<Record<string, string>> = {
  DRAINING: 'it is draining, and takes no new jobs',
  BURIED: 'it is out of memory',
};

/** Tubes on a beanstalkd server. It reconnects by itself; a put that was cut off is sent again, and so may arrive twice. */
export class BeanstalkTubes implements Tubes {
  readonly #link: Link;
  readonly #consumers: Consumer[] = [];

  /** Connects when it is first used. */
  constructor(
    readonly server: Endpoint,
    private readonly options: BeanstalkOptions = {},
    connection?: Connection,
  ) {
    this.#link = new Link(server, options.log ?? silentLog, connection);
  }

  /** Rejects at once if the server is not there. */
  static async connect(server = DEFAULT_QUEUE, options: BeanstalkOptions = {}): Promise<BeanstalkTubes> {
    return new BeanstalkTubes(server, options, await Connection.open(server));
  }

  async put(
    tube: string,
    body: string | Envelope,
    { priority = DEFAULT_PRIORITY, delayMs = 0 }: PutOptions = {},
  ): Promise<void> {
    const job = { tube, body: Buffer.from(textOf(body)), priority, delay: wholeSeconds(delayMs), ttr: TTR_SECONDS };
    const giveUpAt = performance.now() + (this.options.patienceMs ?? 30_000);
    for (let attempt = 1; ; attempt++) {
      try {
        await putJob(await this.#link.get(), this.server, job);
        return;
      } catch (error) {
        if (!(error instanceof QueueDown) || this.#link.closed || performance.now() >= giveUpAt) throw error;
        await pause(backoffMs(attempt, 20, 1000));
      }
    }
  }

  consume(tube: string): Consumer {
    const consumer = new BeanstalkConsumer(new Link(this.server, this.options.log ?? silentLog), checkedTube(tube));
    this.#consumers.push(consumer);
    return consumer;
  }

  close(): void {
    this.#link.close();
    for (const consumer of this.#consumers) consumer.close();
  }
}

/** `delay` and `ttr` are whole seconds. */
export interface NewJob {
  tube: string;
  body: Buffer;
  priority: number;
  delay: number;
  ttr: number;
}

/** Resolves to the job's id. */
export async function putJob(connection: Connection, server: Endpoint, job: NewJob): Promise<number> {
  const { tube, body, priority, delay, ttr } = job;
  if (body.length > connection.maxBodyBytes) throw new BodyTooBig(body.length, connection.maxBodyBytes);
  if (priority >>> 0 !== priority) throw new UsageError('a priority is a whole number from 0 to 4294967295');

  const { status, id } = await connection.sendTo(
    checkedTube(tube),
    `put ${priority} ${delay} ${ttr} ${body.length}`,
    body,
  );
  if (status === 'INSERTED') return id;
  if (status === 'JOB_TOO_BIG') throw new BodyTooBig(body.length, connection.maxBodyBytes);
  throw new QueueDown(`beanstalkd at ${formatEndpoint(server)} refused a job: ${REFUSALS[status] ?? status}`);
}

export function checkedTube(name: string): string {
  if (isTubeName(name)) return name;
  throw new UsageError(`"${name}" is not a tube name: use up to 200 letters, digits and - + / ; . $ _ ( )`);
}
