import type { Halt } from './record.js';

/** When one check may run, among all the others. The loop asks, and runner/ answers. */
export interface Schedule {
  /** Whether the proxy's port has served this check or another. */
  readonly portHasServed: boolean;
  /** How many checks of this stage have finished. */
  readonly finished: number;
  /** How many checks of this stage are in a round, and so hold sockets. */
  readonly running: number;
  /** Whether the check is waiting to retry a refusal with fewer checks at its host. */
  readonly isRechecking: boolean;
  /** Whether its host has a free slot, for a request beside one that hangs. */
  readonly hasSpareSlot: boolean;
  /** Takes such slots, or gives them back if the amount is negative. It never waits. */
  changeSpareSlots(amount: number): void;
  /** Waits until a judge works. Gives why the check cannot go on, if so. */
  obstacle(): Promise<Halt | 'hand-back' | null>;
  /** Runs a round while holding the check's slots. */
  inSlots<T>(round: () => Promise<T>): Promise<T>;
  /** The pause after a round that was postponed. No slot is held meanwhile. */
  rest(roundNumber: number): Promise<void>;
  noteServed(): void;
  /** Whether other checks at the host, since this time of `performance.now()`, may have caused a refusal. */
  mayBeOverload(refusal: string, sinceAt: number, isMeasurement: boolean): Promise<boolean>;
  noteDone(): void;
}
