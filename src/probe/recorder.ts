import { isIP } from 'node:net';
import type { JudgePool, ReadyJudge } from '../judge/judge-pool.js';
import { REPLY } from '../judge/request.js';
import type { Monitor } from '../pacing/monitor.js';
import { reachOf } from '../proxy/addresses.js';
import type { Proxy } from '../proxy/proxy.js';
import { scrubberFor, type Scrub } from '../proxy/scrub.js';
import { isAnswer, outcomeOf } from './outcome.js';
import type { ControlStep, JudgeChoice } from './plan/steps.js';
import { newRecord, responseOf, type CheckRecord, type Control, type JudgeFacts, type Observation } from './record.js';
import { isSameQuestion } from './queries.js';

export interface Witnesses {
  pool: JudgePool;
  monitor: Monitor;
}

/** Writes a check's record: it keeps the clock, takes down observations, and fetches the controls. */
export class Recorder {
  readonly record: CheckRecord;
  readonly #originAt = performance.now();
  #scrub: Scrub | undefined;
  #localAddress: string | undefined;

  constructor(
    private readonly proxy: Proxy,
    timeoutMs: number,
    private readonly witnesses: Witnesses,
  ) {
    this.record = newRecord(timeoutMs, proxy.user !== null || proxy.pass !== null);
  }

  get scrub(): Scrub {
    return (this.#scrub ??= scrubberFor(this.proxy));
  }

  /** A time of `performance.now()` as the record has it. */
  ms(at = performance.now()): number {
    return Math.round(at - this.#originAt);
  }

  /** `localAddress` is our end of its connection. A proxy may see us there while the judges see us over another family. */
  add(observation: Observation, localAddress?: string): void {
    const { record, witnesses } = this;
    record.observations.push(observation);
    if (outcomeOf(observation) === 'out-of-sockets') {
      const { startMs, endMs } = observation;
      this.#outOfSockets({ startMs, endMs }, 'this machine ran out of sockets');
    }
    if (responseOf(observation)?.kind !== 'response') return;
    if (localAddress && reachOf(localAddress) === 'public') this.#localAddress = localAddress;
    record.judges[observation.judge] = factsOf(witnesses.pool.named(observation.judge));
    this.#noteOwnAddresses();
    if (observation.asked === REPLY && isAnswer(observation)) this.#rateJudges(observation);
  }

  /** The judges that work or should be back soon. `turn`, from 0 to 1, spreads checks over them. */
  judges(turn: number): JudgeChoice[] {
    const { pool } = this.witnesses;
    const choices = pool.judges
      .filter((judge): judge is ReadyJudge => judge.baseline !== null && pool.expects(judge))
      .map((judge) => ({
        name: judge.name,
        tls: judge.target.tls,
        up: !judge.outage,
        failedRecently: judge.failedRecently,
        ...factsOf(judge),
      }));
    return [...choices.splice(Math.floor(turn * choices.length)), ...choices];
  }

  /** `strict` takes a single lost control connection for trouble. */
  async control(step: ControlStep, strict: boolean): Promise<Control> {
    const { pool, monitor } = this.witnesses;
    const at = (ms: number) => this.#originAt + ms;
    if (step.kind === 'control-our-side') {
      const { startMs, endMs, onlyWaited } = step;
      return this.#keep({
        of: 'our-side',
        startMs,
        endMs,
        cause: await monitor.troubleDuring(at(startMs), at(endMs), { strict, onlyWaited }),
      });
    }

    const { judge, asked, sinceMs, notBeforeMs } = step;
    const { startedAt, endedAt, cause, outOfSockets } = await pool
      .named(judge)
      .control(asked, at(sinceMs), at(notBeforeMs));
    if (outOfSockets) this.#outOfSockets({ startMs: sinceMs, endMs: this.ms() }, cause);
    if (this.record.ownAddresses.length > 0) this.#noteOwnAddresses();
    const span =
      cause === null
        ? { startMs: Math.max(notBeforeMs, this.ms(startedAt)), endMs: Math.max(notBeforeMs, this.ms(endedAt)) }
        : { startMs: sinceMs, endMs: this.ms() };
    return this.#keep({ of: 'judge', judge, asked, ...span, cause });
  }

  #rateJudges(answer: Observation): void {
    const { pool } = this.witnesses;
    pool.named(answer.judge).reputation.note(false);
    const before = this.record.observations.at(-2);
    if (before?.end.kind !== 'response' || isAnswer(before) || before.judge === answer.judge) return;
    if (isSameQuestion(before, answer)) pool.named(before.judge).reputation.note(true);
  }

  #outOfSockets(span: Pick<Control, 'startMs' | 'endMs'>, cause: string | null): void {
    this.witnesses.monitor.noteOutOfSockets();
    this.#keep({ of: 'our-side', ...span, cause });
  }

  #keep(control: Control): Control {
    this.record.controls.push(control);
    return control;
  }

  #noteOwnAddresses(): void {
    this.record.ownAddresses = [...new Set([...this.witnesses.pool.ownAddresses, this.#localAddress ?? []].flat())];
  }
}

function factsOf({ baseline, target, delayMs }: ReadyJudge): JudgeFacts {
  const { ours, fronted, reading, echoes, dropsForwardedFor, parts, unsteadyParts } = baseline;
  const [unsteady] = unsteadyParts;
  const siteLimit = unsteady
    ? `${unsteady[0]}: ${unsteady[1]}`
    : ours?.site
      ? null
      : 'the judge offers only a small page and its script';
  return {
    ours: ours !== null,
    fronted,
    named: !isIP(target.host),
    delayMs,
    headers: !reading.headers ? 'none' : dropsForwardedFor ? 'some' : 'all',
    provesFresh: echoes.nonce || target.tls,
    parts: [...parts.keys()],
    siteLimit: ours && siteLimit,
  };
}
