// How many checks run at once at one address. A full gateway refuses a connection just as it refuses a bad customer. So
// a check that was refused while others ran at the host is run again, alone.
import { Host, type CheckAtHost } from './host.js';
import type { OtherWorkers } from './other-workers.js';

/** A check that is still refused after this many rechecks at a lower limit runs alone at the host. */
const SHARED_RECHECKS = 3;
/**
 * If a host serves some checks, a refusal is believed without a recheck only after this many lone checks got the same
 * one.
 */
const TIMES_TO_TRUST = 4;
/** How long a finished host is remembered, since other workers may still ask whether we were there. */
const REMEMBERED_MS = 300_000;

export interface Destination {
  address: string;
  port: number;
  hasPassed?: boolean;
}

export class HostLimiter {
  readonly #hosts = new Map<string, Host>();
  /** When the last check left each host that has served, the earliest first. */
  readonly #leftAt = new Map<string, number>();

  constructor(
    private readonly perHost: number,
    private readonly others?: OtherWorkers,
  ) {
    others?.attach({
      idleMs: (address) => {
        const host = this.#hosts.get(address);
        if (host && !host.isIdle) return null;
        return performance.now() - Math.max(host?.lastBusyAt() ?? -Infinity, this.#leftAt.get(address) ?? -Infinity);
      },
      onChange: (address) => this.#hosts.get(address)?.admitWaiting(),
    });
  }

  /** A host's limit is remembered while any check of it is running. */
  async during<T>(destination: Destination, work: (check: HostCheck) => Promise<T>): Promise<T> {
    const { address } = destination;
    const host = this.#hosts.get(address) ?? new Host(address, this.perHost, this.others);
    this.#hosts.set(address, host);
    host.checks++;
    try {
      return await work(new HostCheck(host, destination, this.others));
    } finally {
      if (--host.checks === 0) this.#forget(host);
    }
  }

  #forget({ address, servedPorts }: Host): void {
    this.#hosts.delete(address);
    if (!this.others || servedPorts.size === 0) return;
    const now = performance.now();
    this.#leftAt.delete(address);
    this.#leftAt.set(address, now);
    for (const [oldest, at] of this.#leftAt) {
      if (now - at < REMEMBERED_MS) break;
      this.#leftAt.delete(oldest);
    }
  }
}

/** The slots and the rechecks of one check at its host. */
export class HostCheck implements CheckAtHost {
  readonly port: number;
  readonly hasPassed: boolean;
  /** The refusal that it is checked again for, and how often that has been done. */
  #refusal: string | null = null;
  #rechecks = 0;
  /**
   * The refusal that a measurement got while other checks ran at the host. The remaining measurements are then made
   * alone.
   */
  #measurementRefusal: string | null = null;
  #admittedAs = 0;
  #wasServed = false;
  /** Whether a worker in another process has been found at the host. */
  #isShared = false;

  constructor(
    private readonly host: Host,
    { port, hasPassed = false }: Destination,
    private readonly others?: OtherWorkers,
  ) {
    this.port = port;
    this.hasPassed = hasPassed;
  }

  get isRechecking(): boolean {
    return this.#refusal !== null || this.#measurementRefusal !== null;
  }

  get needsHostAlone(): boolean {
    if (this.#measurementRefusal !== null && !this.#isTrusted(this.#measurementRefusal)) return true;
    if (this.#refusal === null) return false;
    const { isLimited, timesAlone } = this.host;
    if (this.#rechecks > SHARED_RECHECKS) return true;
    return isLimited ? timesAlone.has(this.#refusal) : !this.#isTrusted(this.#refusal);
  }

  get portHasServed(): boolean {
    return this.host.servedPorts.has(this.port);
  }

  get hasSpareSlot(): boolean {
    return this.host.hasSpareSlot;
  }

  changeSpareSlots(amount: number): void {
    this.host.changeSpareSlots(amount);
  }

  /** Runs `work` in a slot of the host. `stepAside` wraps the wait, if there is one. */
  async inSlot<T>(stepAside: (wait: Promise<void>) => Promise<void>, work: () => Promise<T>): Promise<T> {
    const { host } = this;
    const wait = host.enter(this);
    if (wait) await stepAside(wait);
    this.#admittedAs = host.admitted;
    try {
      return await work();
    } finally {
      host.leave(this);
    }
  }

  noteServed(): void {
    this.#wasServed = true;
    this.host.servedPorts.add(this.port);
  }

  /** Takes a refusal, as a text that is equal for equal refusals. Says whether to check again. */
  async shouldRecheck(refusal: string, sinceAt: number, isMeasurement = false): Promise<boolean> {
    const { host } = this;
    if (isMeasurement && this.#isTrusted(refusal)) return false;
    const metOthers = (await this.others?.wereAt(host.address, sinceAt)) ?? false;
    const ranBesideOthers = metOthers || host.lastBusyAt(this) > sinceAt;
    this.#isShared ||= metOthers;
    if (!ranBesideOthers) host.timesAlone.set(refusal, (host.timesAlone.get(refusal) ?? 0) + 1);
    if (isMeasurement) {
      if (ranBesideOthers) this.#measurementRefusal = refusal;
      return ranBesideOthers;
    }

    if (refusal !== this.#refusal) this.#noteRefusalGone();
    // The same refusal may mean a rule or overload. So a check that has had no answer at all gets a second chance.
    const hasHadItsChance = this.#wasServed || this.#rechecks > 0 || !this.#mayServeOthers;
    if (!ranBesideOthers || (this.#isTrusted(refusal) && hasHadItsChance)) {
      this.#refusal = null;
      return false;
    }
    if (host.isLimited) host.cut(this.#admittedAs);
    this.#refusal = refusal;
    this.#rechecks++;
    return true;
  }

  noteDone(): void {
    this.#noteRefusalGone();
    if (this.#wasServed) this.host.grow();
  }

  /** If the recheck is not refused, the first refusal was caused by overload. */
  #noteRefusalGone(): void {
    if (this.#refusal !== null && this.#wasServed) this.host.noteOverload();
  }

  get #mayServeOthers(): boolean {
    return this.host.servedPorts.size > 0 || this.#isShared;
  }

  #isTrusted(refusal: string): boolean {
    const { isLimited, timesAlone } = this.host;
    return !isLimited && (timesAlone.get(refusal) ?? 0) >= (this.#mayServeOthers ? TIMES_TO_TRUST : 1);
  }
}
