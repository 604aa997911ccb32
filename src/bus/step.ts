import { backoffMs } from '../common/async.js';
import { messageOf } from '../common/errors.js';
import { clip } from '../common/text.js';
import { END_TUBES } from './address.js';
import {
  advanced,
  createEnvelope,
  diverted,
  failedAttempts,
  type Envelope,
  type Payload,
  type RouteStep,
} from './envelope.js';
import { CANCELLED } from './held-groups.js';
import { waitMs, type Router } from './router.js';
import { PermanentError, type Stage, type StageContext } from './stage.js';
import { BodyTooBig, type Job } from './tubes.js';

export interface StepOptions<T> {
  tube: string;
  stage: Stage<T>;
  /** Checks a payload before the stage gets it. What it throws sends the job to `onerror` with no retry. */
  parse?: (payload: Payload) => T;
  /** Fields to add to the payload of a job that ends without the stage's answer. */
  describeEnd?: (why: 'expired' | 'error', detail: string, payload: Payload) => object;
  /** Default 3. */
  retries?: number;
  /** The first retry's delay, which doubles from there. Default 1,000. */
  retryDelayMs?: number;
  /** Whether finished envelopes are copied to the history tube too. By default, as at the steps before. */
  history?: boolean;
}

/** What became of a job: the envelope that was stored in its place, and the step that led to it. */
export interface Ending {
  envelope: Envelope;
  step: RouteStep;
}

/** Added to the envelope in the errors tube. It points to the original job, which is buried. */
export interface SetAsideNote {
  setAside: { tube: string; jobId: number };
}

const MAX_RETRY_DELAY_MS = 60_000;
const LATER_MS = 1000;
const MAX_DETAIL = 300;

/** Takes one job through one step. The job is deleted only after its successor is stored. */
export class Step<T> {
  readonly #startMs = Date.now();

  constructor(
    private readonly job: Job,
    private readonly options: StepOptions<T>,
    private readonly router: Router,
    private readonly worker: string,
    /** Called before a successor is stored, which may have to wait for room. */
    private readonly onLeaving: () => void,
  ) {}

  /** Where the job was taken from. */
  get tube(): string {
    return this.job.tube ?? this.options.tube;
  }

  /** Null if the job was handed back or cancelled. Rejects if the successor could not be stored; the job is then still held. */
  async run(context: StageContext): Promise<Ending | null> {
    const { envelope, signal } = context;
    const [till] = envelope.till;
    const onstop = envelope.onstop[0] ?? `stop:${END_TUBES.stop}`;
    if (till && till * 1000 < this.#startMs) {
      const detail = `its time ran out at ${new Date(Math.max(0, till * 1000)).toISOString()}`;
      const step = this.#step(envelope, 'expired', detail);
      const fields = this.options.describeEnd?.('expired', detail, envelope.payload) ?? {};
      return this.#forward(envelope, { envelope: diverted(envelope, onstop, fields, step), step }, true);
    }

    let ending: Ending;
    try {
      const outcome = await this.options.stage(this.#parse(envelope.payload), context);
      if (signal.reason === CANCELLED) return null;
      if (outcome.kind === 'later') return await this.job.release(LATER_MS).then(() => null);
      const step = this.#step(envelope, outcome.kind);
      const passed = outcome.kind === 'pass';
      ending = {
        step,
        envelope: passed ? advanced(envelope, outcome.fields, step) : diverted(envelope, onstop, outcome.fields, step),
      };
    } catch (error) {
      return signal.aborted ? this.job.release().then(() => null) : this.#fail(envelope, error);
    }
    const finished = ending.step.outcome === 'stop' || ending.envelope.replyto.length === 0;
    return await this.#forward(envelope, ending, finished);
  }

  /** Buries the job as it is, and reports the reason in the errors tube: on its own envelope, if it has one that fits. */
  async setAside(reason: string, envelope?: Envelope): Promise<Ending> {
    const note: SetAsideNote = { setAside: { tube: this.tube, jobId: this.job.id } };
    const report = envelope ?? createEnvelope({}, { steps: [`note:${this.options.tube}`] });
    const ending = this.#errorEnding(
      { ...report, ...note },
      `${reason}; buried in ${note.setAside.tube} as job ${this.job.id}`,
    );
    try {
      await this.#send(ending, envelope !== undefined);
    } catch (error) {
      if (envelope && error instanceof BodyTooBig) return this.setAside(reason);
      throw error;
    }
    await this.job.bury();
    return ending;
  }

  #parse(payload: Payload): T {
    try {
      return this.options.parse ? this.options.parse(payload) : (payload as T);
    } catch (error) {
      throw new PermanentError(`bad payload: ${messageOf(error)}`);
    }
  }

  #fail(envelope: Envelope, error: unknown): Promise<Ending> {
    const { retries = 3, retryDelayMs = 1000 } = this.options;
    const attempt = failedAttempts(envelope) + 1;
    if (error instanceof PermanentError || attempt > retries) {
      return this.#forward(envelope, this.#errorEnding(envelope, messageOf(error)), true);
    }
    const step = this.#step(envelope, 'retry', messageOf(error));
    const again = diverted(envelope, this.#here(envelope), {}, step);
    return this.#forward(
      envelope,
      { envelope: again, step },
      false,
      Math.max(1, backoffMs(attempt, retryDelayMs, MAX_RETRY_DELAY_MS)),
    );
  }

  async #forward(original: Envelope, ending: Ending, finished: boolean, delayMs?: number): Promise<Ending> {
    try {
      await this.#send(ending, finished, delayMs);
    } catch (error) {
      if (error instanceof BodyTooBig) return this.setAside(error.message, original);
      if (error instanceof PermanentError && ending.step.outcome !== 'error') return this.#fail(original, error);
      throw error;
    }
    await this.job.delete();
    return ending;
  }

  #send({ envelope, step }: Ending, finished: boolean, delayMs?: number): Promise<unknown> {
    this.onLeaving();
    const { history = envelope.toHistory === true } = this.options;
    // A failed envelope keeps its mark for the history, since it may be retried.
    const toHistory = history && !(finished && step.outcome === 'pass') ? true : undefined;
    return this.router.send(history ? { ...envelope, toHistory } : envelope, {
      priority: this.job.priority,
      delayMs: delayMs ?? (step.outcome === 'pass' ? waitMs(envelope) : 0),
      copyToHistory: finished && history,
    });
  }

  #errorEnding(envelope: Envelope, cause: string): Ending {
    const step = this.#step(envelope, 'error', cause);
    const fields = this.options.describeEnd?.('error', step.detail ?? cause, envelope.payload) ?? {};
    return { envelope: diverted(envelope, this.router.errorAddress(envelope), fields, step), step };
  }

  #step(envelope: Envelope, outcome: RouteStep['outcome'], detail?: string): RouteStep {
    return {
      task: this.#here(envelope),
      tube: this.options.tube,
      worker: this.worker,
      start: this.#startMs / 1000,
      duration: (Date.now() - this.#startMs) / 1000,
      outcome,
      detail: detail && clip(detail, MAX_DETAIL),
    };
  }

  /** The address of the present step, at the tube where the job was found, whatever server its `task` names. */
  #here({ task }: Envelope): string {
    return `${task.slice(0, task.indexOf(':'))}:${this.tube}`;
  }
}
