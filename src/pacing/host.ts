// The slots at one address, and what its refusals have shown.
import { Fifo } from '../common/fifo.js';
import type { Claim, OtherWorkers } from './other-workers.js';

/** What a host needs to know of a check. */
export interface CheckAtHost {
  readonly port: number;
  /** A proxy that an earlier stage has found to work goes ahead of new ones. */
  readonly hasPassed: boolean;
  readonly isRechecking: boolean;
  readonly needsHostAlone: boolean;
}

interface Waiter {
  check: CheckAtHost;
  admit: () => void;
}

/** Each check that passes adds this much, divided by the limit. */
const GROWTH = 0.25;

export class Host {
  /** The checks that run, wait or rest. */
  checks = 0;
  /** How many times a slot has been given. */
  admitted = 0;
  /** Whether a refusal has turned out to be overload. */
  isLimited = false;
  /** For each refusal, how often it came with the host to itself. */
  readonly timesAlone = new Map<string, number>();
  readonly servedPorts = new Set<number>();
  readonly #running = new Set<CheckAtHost>();
  readonly #rechecks = new Fifo<Waiter>();
  readonly #passed = new Fifo<Waiter>();
  readonly #newcomers = new Fifo<Waiter>();
  /** The last two checks that left, the latest first. */
  #left: { check: CheckAtHost; at: number }[] = [];
  #limit: number;
  /** Held by running checks, for requests beside one that hangs. */
  #spareSlots = 0;
  #isReserved = false;
  #claim: Claim | undefined;
  #cutAfter = 0;

  constructor(
    readonly address: string,
    private readonly perHost: number,
    private readonly others?: OtherWorkers,
  ) {
    this.#limit = perHost;
  }

  /** When a check last ran here, as `performance.now()`. `but` is left out. */
  lastBusyAt(but?: CheckAtHost): number {
    if (this.#running.size > (but && this.#running.has(but) ? 1 : 0)) return performance.now();
    return this.#left.find(({ check }) => check !== but)?.at ?? -Infinity;
  }

  get isIdle(): boolean {
    return this.#running.size === 0;
  }

  get hasSpareSlot(): boolean {
    return this.#running.size + this.#spareSlots < Math.floor(this.#limit);
  }

  changeSpareSlots(amount: number): void {
    this.#spareSlots += amount;
    if (amount < 0) this.admitWaiting();
  }

  /** Null if the check may start at once. */
  enter(check: CheckAtHost): Promise<void> | null {
    if (this.#waiting === 0 && !check.isRechecking && this.#tryAdmit(check)) return null;
    const queue = check.isRechecking ? this.#rechecks : check.hasPassed ? this.#passed : this.#newcomers;
    return new Promise((admit) => {
      queue.push({ check, admit });
      this.admitWaiting();
    });
  }

  leave(check: CheckAtHost): void {
    this.#running.delete(check);
    this.#left = [{ check, at: performance.now() }, ...this.#left.filter((other) => other.check !== check).slice(0, 1)];
    this.#isReserved = false;
    this.admitWaiting();
  }

  noteOverload(): void {
    if (this.isLimited) return;
    this.isLimited = true;
    this.cut(Infinity);
  }

  /** A check that began before the limit was last lowered says nothing about the present limit. */
  cut(admittedAs: number): void {
    if (admittedAs <= this.#cutAfter) return;
    this.#limit = Math.max(1, Math.min(this.#limit, this.checks) / 2);
    this.#cutAfter = this.admitted;
  }

  grow(): void {
    this.#limit = Math.min(this.perHost, this.#limit + GROWTH / this.#limit);
  }

  admitWaiting(): void {
    if (!this.#isReserved && !this.#rechecks.peek()?.check.needsHostAlone) {
      this.#claim?.release();
      this.#claim = undefined;
    }
    this.#admitFrom(this.#rechecks);
    // While a recheck waits for the host to empty, no other check starts. The exception is a wait for ports that may be
    // silent.
    const port = this.#rechecks.peek()?.check.port;
    const isBusy = (other: CheckAtHost) => this.servedPorts.has(other.port) || other.port === port;
    if (port !== undefined && (this.isIdle || [...this.#running].some(isBusy))) return;
    this.#admitFrom(this.#passed);
    this.#admitFrom(this.#newcomers);
  }

  get #waiting(): number {
    return this.#rechecks.length + this.#passed.length + this.#newcomers.length;
  }

  #admitFrom(queue: Fifo<Waiter>): void {
    for (let next = queue.peek(); next && this.#tryAdmit(next.check); next = queue.peek()) queue.shift()?.admit();
  }

  #tryAdmit(check: CheckAtHost): boolean {
    const { others, address } = this;
    const alone = check.needsHostAlone;
    if (this.#isReserved || (alone ? !this.isIdle : !this.hasSpareSlot)) return false;
    if (others && (alone ? !(this.#claim ??= others.claim(address)).isGranted : others.hasClaimed(address)))
      return false;
    this.#isReserved = alone;
    this.#running.add(check);
    this.admitted++;
    return true;
  }
}
