/*
 * A backup is JSON Lines: a header, a line for each job, and a last line with the count, which shows that nothing
 * was cut off. Every later release reads every earlier version.
 */
import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import * as z from 'zod';
import { codeOf, messageOf, UsageError } from '../../common/errors.js';
import { parseObject } from '../../common/json.js';
import { isTubeName } from '../address.js';
import type { StoredJob } from '../beanstalk/admin.js';
import type { NewJob } from '../beanstalk/put.js';
import { sealedBody } from '../envelope.js';

const FORMAT = 'proxybus-backup';
const BACKUP_VERSION = 1;
const MAX_HEADER_BYTES = 4096;

/** A file's path, or a function that gives the content anew each time. */
export type BackupSource = string | (() => Readable);

export interface SavedJob extends NewJob {
  buried: boolean;
}

export function headerLine(): string {
  return `${JSON.stringify({ format: FORMAT, version: BACKUP_VERSION, createdAt: new Date().toISOString() })}\n`;
}

export function jobLine({ tube, priority, ttr, delay, state, body: stored }: StoredJob): string {
  const body = sealedBody(stored);
  const content = isUtf8(body) ? { body: body.toString() } : { base64: body.toString('base64') };
  return `${JSON.stringify({ tube, priority, ttr, delay, buried: state === 'buried', ...content })}\n`;
}

export function endLine(jobs: number): string {
  return `${JSON.stringify({ end: true, jobs })}\n`;
}

const savedJob = z
  .object({
    tube: z.string().refine(isTubeName),
    priority: z.uint32(),
    ttr: z.uint32(),
    delay: z.uint32(),
    buried: z.boolean(),
    body: z.string().optional(),
    base64: z.base64().optional(),
  })
  .refine(({ body, base64 }) => (body === undefined) !== (base64 === undefined), { path: ['body'] });

/** Whether a file begins as a backup of any version does. */
export async function isBackup(file: string): Promise<boolean> {
  const handle = await open(file);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(MAX_HEADER_BYTES));
    const [header = ''] = buffer.toString('utf8', 0, bytesRead).split('\n');
    return parseObject(header.trim())?.format === FORMAT;
  } finally {
    await handle.close();
  }
}

/** The jobs in a backup. It throws a UsageError at the first fault, which for a cut-off file is at the end. */
export async function* readBackup(source: BackupSource, name: string): AsyncGenerator<SavedJob> {
  let number = 0;
  let jobs = 0;
  let ended = false;
  const fault = (cause: string) => new UsageError(`${name}:${number}: ${cause}`);

  for await (const line of linesOf(source, name)) {
    number++;
    const fields = parseObject(line.trim());
    if (number === 1) {
      if (line.startsWith('SQLite format 3'))
        throw new UsageError(`${name} is no backup of the queue: restore a copy of the history with --history`);
      if (fields?.format !== FORMAT) throw new UsageError(`${name} is not a proxybus backup`);
      if (fields.version !== BACKUP_VERSION)
        throw fault(`backup version ${String(fields.version)} needs a newer proxybus`);
    } else if (line.trim() === '') continue;
    else if (ended) throw fault('there is more after the last line of the backup');
    else if (!fields) throw fault('the backup is cut off or damaged here');
    else if (fields.end === true) {
      if (fields.jobs !== jobs) throw fault(`the backup should hold ${String(fields.jobs)} jobs, but holds ${jobs}`);
      ended = true;
    } else {
      const parsed = savedJob.safeParse(fields);
      if (!parsed.success)
        throw fault(`the job's "${String(parsed.error.issues[0]?.path[0])}" is missing or not valid`);
      const { body, base64, ...job } = parsed.data;
      jobs++;
      yield { ...job, body: body === undefined ? Buffer.from(base64 ?? '', 'base64') : Buffer.from(body) };
    }
  }
  if (number === 0) throw new UsageError(`${name} is empty`);
  if (!ended) throw new UsageError(`${name} is cut off: it ends after ${jobs} jobs, without its last line`);
}

async function* linesOf(source: BackupSource, name: string): AsyncGenerator<string> {
  const input = typeof source === 'string' ? createReadStream(source) : source();
  try {
    yield* createInterface({ input, crlfDelay: Infinity });
  } catch (error) {
    throw new UsageError(`cannot read ${name}: ${codeOf(error) === 'ENOENT' ? 'no such file' : messageOf(error)}`);
  } finally {
    input.destroy();
  }
}
