import type { Envelope } from './envelope.js';

/** One step of work. It returns `pass`, `stop` or `later`. A throw means that our side failed, and is retried. */
export type Stage<T> = (payload: T, context: StageContext) => Outcome<T> | Promise<Outcome<T>>;

export interface StageContext {
  /** Aborts when the worker is shutting down and wants the job back, or when the job's group is cancelled. */
  readonly signal: AbortSignal;
  readonly envelope: Envelope;
  /** Waits for `wait` without using up one of the worker's slots, so that other jobs can overtake this one. */
  readonly stepAside: <R>(wait: Promise<R>) => Promise<R>;
}

export type Outcome<T> = { kind: 'pass' | 'stop'; fields: Partial<T> & Record<string, unknown> } | { kind: 'later' };

/** The job goes on to its next step, with these fields added to its payload. */
export function pass<Fields extends object>(fields?: Fields): { kind: 'pass'; fields: Fields } {
  return { kind: 'pass', fields: fields ?? ({} as Fields) };
}

/** The job failed a check, and goes to `onstop` with these fields added. */
export function stop<Fields extends object>(fields?: Fields): { kind: 'stop'; fields: Fields } {
  return { kind: 'stop', fields: fields ?? ({} as Fields) };
}

/** Something that the stage needs is away for now. The job is handed back, and no retry is used up. */
export function later(): { kind: 'later' } {
  return { kind: 'later' };
}

/** A failure that no retry can fix. The job goes straight to `onerror`. */
export class PermanentError extends Error {
  override name = 'PermanentError';
}
