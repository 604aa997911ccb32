// The one loop of a check, in both stages. It does what the plan says, and is the record's only writer.
import type { Endpoint } from '../common/endpoint.js';
import { REPLY } from '../judge/request.js';
import { onAbort } from '../net/deadline.js';
import type { Client, Exchange } from './clients/client.js';
import type { Clock } from './clock.js';
import { isAnswer, outcomeOf } from './outcome.js';
import { nextStep } from './plan/plan.js';
import type { PlanInput, PlannedRequest, Questions, Round, Step } from './plan/steps.js';
import { isMeasurement, type CheckRecord, type Control } from './record.js';
import { Recorder } from './recorder.js';
import type { Schedule } from './schedule.js';
import type { ControlTargets } from './control-targets.js';

export interface Check extends Pick<PlanInput, 'schemes' | 'withoutLogin'> {
  /** What is known before the first request. */
  record: CheckRecord;
  /** The address and port that are dialled. */
  proxy: Endpoint;
  questions: Questions;
  client: Client;
  controlTargets: ControlTargets;
  schedule: Schedule;
  clock: Clock;
  signal: AbortSignal;
}

type LastStep = Extract<Step, { kind: 'done' | 'postpone' }>;
type ControlStep = Extract<Step, { kind: `control-${string}` }>;

/** No second request starts within this share of a deadline, so the plan need not be asked earlier. */
const FIRST_MOMENTS = 1 / 12;

/** Null if the job should be handed back for now. */
export async function runCheck(check: Check): Promise<CheckRecord | null> {
  const { controlTargets, schedule } = check;
  const recorder = new Recorder(check.record, controlTargets);
  for (let number = 1, fruitless = 0; ; number++) {
    const obstacle = await schedule.obstacle();
    if (obstacle) return obstacle === 'hand-back' ? null : recorder.end({ halted: obstacle });

    const finishedBefore = schedule.finished;
    const round = new RoundRun(check, recorder, { number, fruitless });
    const end = await schedule.inSlots(() => round.run());
    if (end.kind === 'done') return recorder.end({ halted: end.halted, ...controlTargets.pool.missingKinds() });
    await schedule.rest(number);
    // The sockets that other checks hold will come back, however slow those checks are.
    const hasHope = schedule.isRechecking || (round.lackedSockets && schedule.running > 0);
    if (round.hasAsked && !round.hasAnswer && !hasHope && schedule.finished === finishedBefore) fruitless++;
  }
}

/** Follows the plan until it is done or postpones the check. */
class RoundRun {
  hasAsked = false;
  hasAnswer = false;
  lackedSockets = false;
  readonly #running = new Map<Exchange, Promise<void>>();
  readonly #round: Round;
  #isMeasuring = false;
  #spareSlots = 0;

  constructor(
    private readonly check: Check,
    private readonly recorder: Recorder,
    counts: Pick<Round, 'number' | 'fruitless'>,
  ) {
    this.#round = { ...counts, startMs: 0, controlsBefore: recorder.record.controls.length, waitedMs: 0, bytes: 0 };
  }

  async run(): Promise<LastStep> {
    const { proxy, schemes, withoutLogin, questions, client, controlTargets, schedule, clock, signal } = this.check;
    const [round, offset] = [this.#round, Math.random()];
    round.startMs = clock.ms();
    try {
      for (;;) {
        signal.throwIfAborted();
        const nowMs = clock.ms();
        const input: PlanInput = {
          record: this.recorder.record,
          port: proxy.port,
          schemes,
          withoutLogin,
          judges: controlTargets.judges(offset),
          stun: controlTargets.stun.name,
          openPage: client.openPage,
          portHasServed: schedule.portHasServed,
          hasSpareSlot: schedule.hasSpareSlot,
          pending: [...this.#running.keys()].map((exchange) => exchange.pending()),
          nowMs,
          round,
        };
        const step = nextStep(input, questions);
        if (step.kind === 'done') schedule.noteDone();
        if (step.kind === 'done' || step.kind === 'postpone') return step;

        await this.#take(step);
        if (this.#isMeasuring || step.kind.startsWith('control')) round.waitedMs += clock.ms() - nowMs;
      }
    } finally {
      for (const exchange of this.#running.keys()) exchange.cancel();
      this.#keepSpareSlots(0);
      await client.hangUp();
    }
  }

  async #take(step: Exclude<Step, LastStep>): Promise<void> {
    switch (step.kind) {
      case 'request':
        await this.#start(step.request);
        return this.#untilOneEnds(this.recorder.record.timeoutMs * FIRST_MOMENTS);
      case 'wait':
        return this.#untilOneEnds(step.untilMs - this.check.clock.ms());
      case 'cancel-pending':
        for (const exchange of this.#running.keys()) exchange.cancel();
        await Promise.all(this.#running.values());
        return;
      default:
        this.recorder.addControl(await this.#control(step));
    }
  }

  async #start(request: PlannedRequest): Promise<void> {
    const { client, controlTargets, schedule, proxy, clock } = this.check;
    const isMeasuring = (this.#isMeasuring = isMeasurement(request.asked));
    this.hasAsked = true;
    if (request.inSpareSlot) this.#keepSpareSlots(this.#spareSlots + 1);
    if (request.whenQuiet) await this.#untilQuiet();
    const exchange = await client.start(request);
    const recorded = exchange.ended.then((ended) => {
      this.#running.delete(exchange);
      this.#keepSpareSlots(Math.min(this.#spareSlots, Math.max(0, this.#running.size - 1)));
      controlTargets.hear(ended.observation, this.recorder.record.observations.at(-1), proxy);
      this.lackedSockets ||= outcomeOf(ended.observation) === 'out-of-sockets';
      const { startMs, asked } = ended.observation;
      const isTimed = asked === REPLY && isAnswer(ended.observation);
      const queuedMs = isTimed ? controlTargets.monitor.line.queuedMs(clock.at(startMs)) : 0;
      this.recorder.addRequest(queuedMs ? { ...ended, observation: { ...ended.observation, queuedMs } } : ended);
      if (!isMeasuring) this.#round.bytes += ended.bytes;
      if (!isAnswer(ended.observation)) return;
      this.hasAnswer = true;
      schedule.noteServed();
    });
    this.#running.set(exchange, recorded);
    // A fault is thrown where the request is awaited, which may be later.
    recorded.catch(() => undefined);
  }

  async #untilQuiet(): Promise<void> {
    const { client, controlTargets, clock, signal } = this.check;
    const fromMs = clock.ms();
    await client.hangUp();
    await controlTargets.monitor.line.whenQuiet(signal);
    this.#round.waitedMs += clock.ms() - fromMs;
  }

  #keepSpareSlots(amount: number): void {
    if (amount !== this.#spareSlots) this.check.schedule.changeSpareSlots(amount - this.#spareSlots);
    this.#spareSlots = amount;
  }

  async #control(step: ControlStep): Promise<Control> {
    const { controlTargets, schedule, proxy, clock, signal } = this.check;
    const { timeoutMs, observations } = this.recorder.record;
    if (step.kind === 'control-judge') return controlTargets.control(step, { clock, timeoutMs, signal });
    if (step.kind === 'control-port') {
      const startMs = clock.ms();
      const cause = await controlTargets.ports.interception(proxy, step.showsUs);
      return { of: 'port', startMs, endMs: clock.ms(), cause };
    }
    if (step.kind === 'control-host') {
      const { refusal, asked } = step;
      const isInDoubt = await schedule.mayBeOverload(
        refusal.text,
        clock.at(refusal.loadMattersMs),
        asked !== undefined,
      );
      const cause = isInDoubt ? 'other checks were running at the same host' : null;
      return { of: 'host', asked, startMs: refusal.startMs, endMs: clock.ms(), cause };
    }

    const { startMs, endMs, onlyWaited, symptom } = step;
    // A single lost control connection earns one more round, but only in the first round.
    const strict = this.#round.number === 1 && !this.#isMeasuring && observations[0]?.client === 'socket';
    const failure = { strict, onlyWaited, symptom, address: proxy.host };
    const cause = await controlTargets.monitor.troubleDuring(clock.at(startMs), clock.at(endMs), failure);
    if (cause === null && step.neverOpened) await controlTargets.ports.tryFirewall(proxy);
    return { of: 'our-side', startMs, endMs, cause };
  }

  /** Resolves when a request ends, when `ms` have passed, or when the signal aborts. */
  async #untilOneEnds(ms: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    let stopListening: (() => void) | undefined;
    const interrupted = new Promise<void>((resolve) => {
      if (Number.isFinite(ms)) timer = setTimeout(resolve, Math.max(1, Math.ceil(ms)));
      stopListening = onAbort(this.check.signal, resolve);
    });
    try {
      await Promise.race([interrupted, ...this.#running.values()]);
    } finally {
      clearTimeout(timer);
      stopListening?.();
    }
  }
}
