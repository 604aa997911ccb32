import { isUtf8 } from 'node:buffer';
import { createHash, randomUUID } from 'node:crypto';
import * as z from 'zod';
import { isRecord, parseObject } from '../common/json.js';
import { LongInteger, parseJson, writeJson } from '../common/long-integers.js';
import { isSealed, openLogin, sealLogin } from '../common/sealed-login.js';
import { currentSecret, SecretError } from '../common/secret.js';
import { END_TUBES, parseAddress } from './address.js';

const ENVELOPE_VERSION = 1;
/**
 * The version of an envelope whose login is sealed. An older proxybus buries it, and so never checks it without its
 * password.
 */
const SEALED_VERSION = 2;

export type Payload = Readonly<Record<string, unknown>>;

/** One step that was taken. `start` is Unix seconds, and `duration` seconds. */
export interface RouteStep {
  readonly task: string;
  readonly tube: string;
  readonly worker: string;
  readonly start: number;
  readonly duration: number;
  readonly outcome: 'pass' | 'stop' | 'expired' | 'retry' | 'error';
  readonly detail?: string;
}

/**
 * A job's payload, and the steps that it has to take. It is never changed: each step makes a new one. Unknown fields
 * travel along.
 */
export interface Envelope {
  readonly _type: string;
  readonly _version?: number;
  readonly id: string;
  readonly groupid: string | number | null;
  readonly points: number;
  readonly task: string;
  readonly replyto: readonly string[];
  readonly onstop: readonly string[];
  readonly onerror: readonly string[];
  readonly since: readonly (number | null)[];
  readonly till: readonly (number | null)[];
  /** Other clients may have added entries of any shape. */
  readonly route: readonly Partial<RouteStep>[];
  readonly payload: Payload;
  /** Set by a worker that copies finished envelopes to the history, so that the workers after it do so too. */
  readonly toHistory?: unknown;
}

export interface EnvelopeOptions {
  /** The addresses to visit, in order. The last is where it ends. */
  steps: readonly [string, ...string[]];
  onstop?: string;
  onerror?: string;
  group?: string;
  /** Unix seconds. */
  since?: number;
  till?: number;
}

export function createEnvelope(payload: object, options: EnvelopeOptions): Envelope {
  return frozen({
    _type: 'ESBtaskQueue',
    _version: ENVELOPE_VERSION,
    id: newId(),
    groupid: options.group ?? null,
    points: 1,
    task: options.steps[0],
    replyto: options.steps.slice(1),
    onstop: [options.onstop ?? `stop:${END_TUBES.stop}`],
    onerror: [options.onerror ?? `error:${END_TUBES.error}`],
    since: options.since === undefined ? [] : [options.since],
    till: options.till === undefined ? [] : [options.till],
    route: [],
    payload: payload as Payload,
  });
}

/** A UUID of version 7, which starts with the time. */
function newId(): string {
  const time = Date.now().toString(16).padStart(12, '0');
  return `${time.slice(0, 8)}-${time.slice(8)}-7${randomUUID().slice(15)}`;
}

/** When an envelope was made, in Unix milliseconds. Null if its id is of another kind. */
export function createdAt({ id }: Pick<Envelope, 'id'>): number | null {
  return /^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-/.test(id) ? parseInt(id.slice(0, 8) + id.slice(9, 13), 16) : null;
}

const digits = z.instanceof(LongInteger).transform(String);
const address = z.string().refine((text) => parseAddress(text) !== null, 'must be name:tube or name:tube@host:port');
const time = z.union(
  [
    z.number(),
    z.null(),
    digits.transform(Number),
    z
      .string()
      .regex(/^\d+(\.\d+)?$/)
      .transform(Number),
  ],
  'must be Unix seconds',
);
const record = z.custom<Payload>((value) => typeof value === 'object' && value !== null, 'must be an object');
const listOf = <T>(item: z.ZodType<T>) =>
  z.preprocess(
    (value): unknown => (Array.isArray(value) ? value : value === null || value === undefined ? [] : [value]),
    z.array(item),
  );

const NEWER = 'is newer than this proxybus can read';
const wireFormat = z.object({
  _type: z.string('is missing').regex(/(^|\\)ESBtaskQueue$/, 'must be ESBtaskQueue'),
  _version: z.number().max(SEALED_VERSION, NEWER).optional(),
  id: z.union([z.string().min(1), z.number().transform(String), digits]).nullish(),
  groupid: z.union([z.string(), z.number(), z.null(), digits]).default(null),
  points: z.coerce.number().default(1),
  task: address,
  replyto: listOf(address).default([]),
  onstop: listOf(address).default([]),
  onerror: listOf(address).default([]),
  since: listOf(time).default([]),
  till: listOf(time).default([]),
  route: listOf(record).default([]),
  payload: record,
});

/**
 * The envelope in a job's body, or the reason why it is none. One that came without an `id` gets one from its body
 * and job id, so that a second delivery of the same job has the same. A sealed login is opened.
 */
export function readEnvelope(body: string, jobId = 0): Envelope | string {
  const envelope = readOrLocked(body, jobId);
  return envelope instanceof SecretError ? envelope.message : envelope;
}

/**
 * As `readEnvelope`, but returns the SecretError of a login that cannot be opened, so that the caller can hand the job
 * back.
 */
export function readOrLocked(body: string, jobId = 0): Envelope | string | SecretError {
  const envelope = readAsStored(body, jobId);
  if (typeof envelope === 'string' || envelope._version !== SEALED_VERSION) return envelope;
  try {
    const payload = openLogin(envelope.payload, "a job's login");
    return payload
      ? frozen({ ...envelope, _version: ENVELOPE_VERSION, payload })
      : 'its sealed login, its host or its port was changed';
  } catch (error) {
    if (error instanceof SecretError) return error;
    throw error;
  }
}

/** Leaves a sealed login as it is, for those who count or move jobs. */
export function readAsStored(body: string, jobId = 0): Envelope | string {
  const fields = parseObject(body, parseBody);
  if (!fields) return 'the body is not a JSON object';
  const parsed = wireFormat.safeParse(fields);
  if (!parsed.success) {
    const [issue] = parsed.error.issues;
    return `"${issue?.path.join('.') ?? ''}" ${issue?.message ?? 'is not valid'}`;
  }
  if (parsed.data._version === SEALED_VERSION && !isSealed(parsed.data.payload)) return `"_version" ${NEWER}`;
  const id = parsed.data.id ?? createHash('sha256').update(`${jobId} ${body}`).digest('hex').slice(0, 32);
  return frozen(Object.assign(fields, parsed.data, { id }));
}

/** The envelope for the step after this one. */
export function advanced(envelope: Envelope, fields: object, step: RouteStep): Envelope {
  const keepLast = <T>(list: readonly T[]) => (list.length > 1 ? list.slice(1) : list);
  return frozen({
    ...envelope,
    points: envelope.points + 1,
    task: envelope.replyto[0] ?? `done:${END_TUBES.done}`,
    replyto: envelope.replyto.slice(1),
    onstop: keepLast(envelope.onstop),
    onerror: keepLast(envelope.onerror),
    since: envelope.since.slice(1),
    till: keepLast(envelope.till),
    route: [...envelope.route, step],
    payload: merged(envelope.payload, fields),
  });
}

/** The envelope sent to `task` with its steps to come left as they are, so that it can be retried. */
export function diverted(envelope: Envelope, task: string, fields: object, step?: RouteStep): Envelope {
  const route = step ? [...envelope.route, step] : envelope.route;
  return frozen({ ...envelope, task, route, payload: merged(envelope.payload, fields) });
}

/** How often the present step has failed on our side in a row. */
export function failedAttempts({ route }: Envelope): number {
  return route.length - 1 - route.findLastIndex((step) => step.outcome !== 'retry');
}

/** The body without its payload's `record`. Null if it is no envelope or has none. */
export function withoutRecord(body: string): string | null {
  const fields = parseObject(body, parseBody);
  if (typeof fields?._type !== 'string' || !isRecord(fields.payload) || !('record' in fields.payload)) return null;
  delete fields.payload.record;
  return writeJson(fields);
}

/** The envelope as it is stored, with its login sealed. The same object if there is nothing to seal. */
export function sealed(envelope: Pick<Envelope, 'payload'>): object {
  const payload = sealLogin(envelope.payload);
  return payload === envelope.payload ? envelope : { ...envelope, _version: SEALED_VERSION, payload };
}

/** Seals the login in a job's body, which another program may have written. */
export function sealedBody(body: Buffer): Buffer {
  const fields = currentSecret() && isUtf8(body) ? parseObject(body.toString(), parseBody) : null;
  if (!fields || !isRecord(fields.payload) || Number(fields._version) > ENVELOPE_VERSION) return body;
  const resting = sealed(fields as Pick<Envelope, 'payload'>);
  return resting === fields ? body : Buffer.from(writeJson(resting));
}

function parseBody(body: string): unknown {
  return parseJson(body, (digits) => new LongInteger(digits));
}

/** `Object.assign`, because a second spread would take three times as long. */
function merged(payload: Payload, fields: object): Payload {
  return Object.assign({ ...payload }, fields);
}

function frozen(envelope: Envelope): Envelope {
  Object.freeze(envelope.payload);
  return Object.freeze(envelope);
}
