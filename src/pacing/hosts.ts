// How many checks run at once at one address. A gateway that is full refuses just as one does that rejects a customer.
// So a refusal that came beside other checks is put to the test: the check runs again, with the host to itself.
import { Fifo } from '../common/fifo.js';

/** A check that is still refused after this many rechecks at a lower limit gets the host to itself. */
const SHARED_RECHECKS = 3;
/** Each check that passes adds this much, divided by the limit. */
const GROWTH = 0.25;

export interface Destination {
  address: string;
  port: number;
  /** A proxy that an earlier stage has found to work goes ahead of new ones. */
  hasPassed?: boolean;
}

interface Waiter {
  guest: Guest;
  admit: () => void;
}

export class HostLimiter {
  readonly #hosts = new Map<string, Host>();

  constructor(private readonly perHost: number) {}

  /** What was learnt about a host is kept for as long as it has a guest. */
  async visit<T>(destination: Destination, work: (guest: Guest) => Promise<T>): Promise<T> {
    const { address } = destination;
    const host = this.#hosts.get(address) ?? new Host(this.perHost);
    this.#hosts.set(address, host);
    host.guests++;
    try {
      return await work(new Guest(host, destination));
    } finally {
      if (--host.guests === 0) this.#hosts.delete(address);
    }
  }
}

/** One check's dealings with its host. */
export class Guest {
  /** The refusal that it is checked again for, and how often that has been done. */
  refusal: string | null = null;
  rechecks = 0;
  /** Whether another check ran at the host during its last turn. */
  hadCompany = false;
  #admittedAs = 0;

  constructor(
    private readonly host: Host,
    readonly destination: Destination,
  ) {}

  /** Whether the host is known to refuse when it is full, and has other checks running. */
  get isCrowded(): boolean {
    return this.host.isLimited && this.host.running.size > 1;
  }

  /** Runs `work` in its turn. `stepAside` wraps the wait, if there is one. */
  async turn<T>(stepAside: (wait: Promise<void>) => Promise<void>, work: () => Promise<T>): Promise<T> {
    const { host } = this;
    const wait = host.enter(this);
    if (wait) await stepAside(wait);
    this.#admittedAs = host.admitted;
    this.hadCompany = host.running.size > 1;
    try {
      return await work();
    } finally {
      this.hadCompany ||= host.admitted > this.#admittedAs;
      host.leave(this);
    }
  }

  noteServed(): void {
    this.host.servedPorts.add(this.destination.port);
  }

  /** Whether its port has served this check or another. */
  get portHasServed(): boolean {
    return this.host.servedPorts.has(this.destination.port);
  }

  /** Takes the refusal that its turn ended with, if any, as a text that is equal for equal refusals. Says whether to check again. */
  shouldRecheck(refusal: string | null, wasServed: boolean): boolean {
    const { host } = this;
    if (this.refusal !== null && refusal !== this.refusal && wasServed) host.learn(this.refusal, 'overload');
    this.refusal = refusal;
    if (refusal === null) {
      host.grow();
      return false;
    }
    if (!this.hadCompany) {
      host.learn(refusal, 'rule');
      return false;
    }
    // The same words may stand for a rule and for overload, so where others are served, this one gets a second chance.
    if (host.causes.get(refusal) === 'rule') return !wasServed && host.servedPorts.size > 0 && this.rechecks++ === 0;
    if (host.isLimited) host.cut(this.#admittedAs);
    this.rechecks++;
    return true;
  }
}

class Host {
  guests = 0;
  readonly running = new Set<Guest>();
  /** How many turns have begun. */
  admitted = 0;
  /** Whether a refusal has turned out to be overload. */
  isLimited = false;
  readonly causes = new Map<string, 'rule' | 'overload'>();
  readonly servedPorts = new Set<number>();
  readonly #rechecks = new Fifo<Waiter>();
  readonly #passed = new Fifo<Waiter>();
  readonly #newcomers = new Fifo<Waiter>();
  #limit: number;
  #isReserved = false;
  #cutAfter = 0;

  constructor(private readonly perHost: number) {
    this.#limit = perHost;
  }

  /** Null if the guest may start at once. */
  enter(guest: Guest): Promise<void> | null {
    if (this.#waiting === 0 && this.#tryAdmit(guest)) return null;
    const queue =
      guest.refusal !== null ? this.#rechecks : guest.destination.hasPassed ? this.#passed : this.#newcomers;
    return new Promise((admit) => {
      queue.push({ guest, admit });
      this.#admitWaiting();
    });
  }

  leave(guest: Guest): void {
    this.running.delete(guest);
    this.#isReserved = false;
    // After the guest has reported, since that may change who is let in.
    if (this.#waiting > 0) setImmediate(() => this.#admitWaiting());
  }

  learn(refusal: string, cause: 'rule' | 'overload'): void {
    if (this.causes.get(refusal) !== 'overload') this.causes.set(refusal, cause);
    if (cause !== 'overload' || this.isLimited) return;
    this.isLimited = true;
    this.cut(Infinity);
  }

  /** A check that began before the last cut says nothing about the present limit. */
  cut(admittedAs: number): void {
    if (admittedAs <= this.#cutAfter) return;
    this.#limit = Math.max(1, Math.min(this.#limit, this.guests) / 2);
    this.#cutAfter = this.admitted;
  }

  grow(): void {
    this.#limit = Math.min(this.perHost, this.#limit + GROWTH / this.#limit);
  }

  get #waiting(): number {
    return this.#rechecks.length + this.#passed.length + this.#newcomers.length;
  }

  #admitWaiting(): void {
    this.#admitFrom(this.#rechecks);
    // The others hold back while a recheck waits for the host to empty, unless it waits only for ports that may be silent.
    const port = this.#rechecks.peek()?.guest.destination.port;
    const isBusy = (other: Guest) => other.portHasServed || other.destination.port === port;
    if (port !== undefined && [...this.running].some(isBusy)) return;
    this.#admitFrom(this.#passed);
    this.#admitFrom(this.#newcomers);
  }

  #admitFrom(queue: Fifo<Waiter>): void {
    for (let next = queue.peek(); next && this.#tryAdmit(next.guest); next = queue.peek()) queue.shift()?.admit();
  }

  #tryAdmit(guest: Guest): boolean {
    const { refusal, rechecks } = guest;
    const isUnexplained = refusal !== null && !this.isLimited && !this.causes.has(refusal);
    const alone = isUnexplained || (refusal !== null && rechecks > SHARED_RECHECKS);
    if (this.#isReserved || this.running.size >= (alone ? 1 : Math.floor(this.#limit))) return false;
    this.#isReserved = alone;
    this.running.add(guest);
    this.admitted++;
    return true;
  }
}
