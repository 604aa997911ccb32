/*
 * The limits on a check, in the one order in which they are taken:
 *
 *     a Chrome, a slot at the host, a slot in the curl stage's window, the start gate, a quiet line or a download
 *
 * A check may wait for a later one while it holds an earlier one, and never the other way round. It holds none while it
 * rests, or while the next tube has no room for it. So no two checks can wait for each other. A further slot at the host is
 * taken only if it is free.
 */
import type { StageContext } from '../bus/stage.js';
import { pause } from '../common/async.js';
import type { HostCheck } from '../pacing/host-limiter.js';
import type { StartGate } from '../pacing/start-gate.js';
import type { Window } from '../pacing/window.js';
import type { Halt } from '../probe/record.js';
import type { Schedule } from '../probe/schedule.js';
import type { ControlTargets } from '../probe/control-targets.js';

/** What the checks of one stage share. The browser stage has neither a window nor a start gate. */
export interface StagePace {
  controlTargets: ControlTargets;
  window?: Window;
  gate?: StartGate;
  running: number;
  finished: number;
}

const RECHECK_PAUSE_MS = 250;
const REST_MS = { first: 250, longest: 5000 };

export class CheckSchedule implements Schedule {
  isRechecking = false;

  constructor(
    private readonly stage: StagePace,
    private readonly host: HostCheck,
    private readonly job: StageContext,
  ) {}

  get portHasServed(): boolean {
    return this.host.portHasServed;
  }

  get hasSpareSlot(): boolean {
    return this.host.hasSpareSlot;
  }

  changeSpareSlots(amount: number): void {
    this.host.changeSpareSlots(amount);
  }

  get finished(): number {
    return this.stage.finished;
  }

  get running(): number {
    return this.stage.running;
  }

  async obstacle(): Promise<Halt | 'hand-back' | null> {
    const { controlTargets, window } = this.stage;
    const { pool } = controlTargets;
    if (!pool.available && pool.patient) return 'hand-back';
    // The job keeps its slot while it waits, since the jobs behind it could not run either.
    if (!pool.available) await pool.whenBack(this.job.signal);
    this.job.signal.throwIfAborted();
    if (pool.failure) return { by: 'judge', cause: 'no judge was working' };
    return window?.failure ? { by: 'our-side', cause: window.failure } : null;
  }

  inSlots<T>(round: () => Promise<T>): Promise<T> {
    const { controlTargets, window, gate } = this.stage;
    this.isRechecking = false;
    // In the order of limits the window comes after the host, so its slot is released for the wait. A Chrome comes
    // before, and is kept.
    return this.host.inSlot(window ? this.job.stepAside : (wait) => wait, async () => {
      await gate?.pass();
      this.stage.running++;
      return controlTargets.monitor.during(round).finally(() => this.stage.running--);
    });
  }

  async rest(roundNumber: number): Promise<void> {
    const { signal, stepAside } = this.job;
    const { controlTargets, window } = this.stage;
    if (!controlTargets.pool.available && controlTargets.pool.patient) return;
    // Spread out, since a judge that limits its rate lets only a few through each time.
    const longestMs = Math.min(REST_MS.longest, REST_MS.first * 2 ** (roundNumber - 1));
    const pauseMs = this.isRechecking ? RECHECK_PAUSE_MS : Math.random() * longestMs;
    await stepAside(pause(pauseMs, signal).then(() => window?.whenOpen(signal)));
  }

  noteServed(): void {
    this.host.noteServed();
  }

  async mayBeOverload(refusal: string, sinceAt: number, isMeasurement: boolean): Promise<boolean> {
    return (this.isRechecking = await this.host.shouldRecheck(refusal, sinceAt, isMeasurement));
  }

  noteDone(): void {
    this.stage.finished++;
    this.host.noteDone();
  }
}
