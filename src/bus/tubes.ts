import type { Endpoint } from '../common/endpoint.js';
import { writeJson } from '../common/long-integers.js';
import { sealed, type Envelope } from './envelope.js';

export const DEFAULT_PRIORITY = 1024;

export interface PutOptions {
  /** Lower goes first. */
  priority?: number;
  delayMs?: number;
}

/** A job that is held until it is deleted, released or buried. If its consumer goes away, it is delivered again. */
export interface Job {
  readonly id: number;
  readonly body: string;
  /** Where it was taken from, if its consumer has several tubes. */
  readonly tube?: string;
  /** The envelope itself, if it was put as one and has not left this process. */
  readonly envelope?: Envelope;
  readonly priority: number;
  /** How often it was taken and then neither finished nor handed back, as when its worker dies. */
  readonly lostDeliveries: number;
  delete(): Promise<void>;
  release(delayMs?: number): Promise<void>;
  bury(): Promise<void>;
}

export interface Consumer {
  /** Waits for at least one job and gives at most `max`. Gives none once the signal aborts. One call at a time. */
  take(max: number, signal: AbortSignal): Promise<Job[]>;
  close(): void;
}

/** The jobs of a group are being deleted: in these tubes, or in all. */
export interface Cancellation {
  group: string;
  tubes?: readonly string[];
}

/** Named queues. */
export interface Tubes {
  /** Null for tubes in memory. */
  readonly server: Endpoint | null;
  /** Resolves once the job is stored. Rejects with BodyTooBig if it never can be. */
  put(tube: string, body: string | Envelope, options?: PutOptions): Promise<void>;
  /** Resolves once the queue takes jobs again, if it has been refusing them, or when the signal aborts. */
  whenWritable?(signal?: AbortSignal): Promise<void>;
  /** Tubes in memory take jobs from the first tube only. */
  consume(tube: string, ...moreTubes: string[]): Consumer;
  /** Calls the listener repeatedly for each group that an operator is cancelling, until the signal aborts. */
  watchCancellations?(hear: (cancellation: Cancellation) => void, signal: AbortSignal): void;
  close(): void;
}

export function textOf(body: string | Envelope): string {
  return typeof body === 'string' ? body : writeJson(sealed(body));
}

export class BodyTooBig extends Error {
  override name = 'BodyTooBig';

  constructor(
    readonly bytes: number,
    readonly maxBytes: number,
  ) {
    super(`a job of ${bytes} bytes is over the queue's limit of ${maxBytes}`);
  }
}
