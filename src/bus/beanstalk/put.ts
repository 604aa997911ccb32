// Storing one job, and the ways in which a server refuses it.
import { UsageError } from '../../common/errors.js';
import { isTubeName } from '../address.js';
import { withoutRecord } from '../envelope.js';
import { BodyTooBig } from '../tubes.js';
import { QueueDown, type Connection } from './queue-connection.js';

/** `delay` and `ttr` are whole seconds. */
export interface NewJob {
  tube: string;
  body: Buffer;
  priority: number;
  delay: number;
  ttr: number;
}

/** The server answers, but takes no new jobs. Reading and deleting jobs still work. */
export class QueueRefused extends QueueDown {}

export const PROBE_TUBE = 'proxybus.probe';

const REFUSALS: Partial<Record<string, string>> = {
  OUT_OF_MEMORY: 'the disk that holds its binlog is full, or it is out of memory',
  DRAINING: 'it is draining, and takes no new jobs',
  BURIED: 'it is out of memory',
};

/** Resolves to the job's id. */
export async function putJob(connection: Connection, job: NewJob): Promise<number> {
  const { tube, priority, delay, ttr } = job;
  const body = shrunkToFit(job.body, connection.maxBodyBytes);
  if (body.length > connection.maxBodyBytes) throw new BodyTooBig(body.length, connection.maxBodyBytes);
  if (priority >>> 0 !== priority) throw new UsageError('a priority is a whole number from 0 to 4294967295');

  const line = `put ${priority} ${delay} ${ttr} ${body.length}`;
  const { status, id } = await connection.sendTo(checkedTube(tube), line, body);
  if (status === 'INSERTED') return id;
  if (status === 'JOB_TOO_BIG') throw new BodyTooBig(body.length, connection.maxBodyBytes);
  throw new QueueRefused(`beanstalkd at ${connection.name} refuses jobs: ${REFUSALS[status] ?? status}`);
}

/** Puts a job of this size into a tube of its own, and deletes it. Resolves to its id, or to the server's refusal. */
export async function probe(connection: Connection, bytes: number): Promise<number | QueueRefused> {
  const body = Buffer.alloc(Math.min(bytes, connection.maxBodyBytes));
  try {
    const id = await putJob(connection, { tube: PROBE_TUBE, body, priority: 0, delay: 3600, ttr: 1 });
    await connection.send(`delete ${id}`);
    return id;
  } catch (error) {
    if (error instanceof QueueRefused) return error;
    throw error;
  }
}

/** Drops the record of an envelope that is too big: it only explains the verdict. Any other body is unchanged. */
export function shrunkToFit(body: Buffer, maxBytes: number): Buffer {
  const smaller = body.length > maxBytes ? withoutRecord(body.toString()) : null;
  return smaller === null ? body : Buffer.from(smaller);
}

export function checkedTube(name: string): string {
  if (isTubeName(name)) return name;
  throw new UsageError(`"${name}" is not a tube name: use up to 200 letters, digits and - + / ; . $ _ ( )`);
}
