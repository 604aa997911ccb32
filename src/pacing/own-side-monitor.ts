import { Condition } from '../common/async.js';
import { formatEndpoint, type Endpoint } from '../common/endpoint.js';
import { formatDuration } from '../common/duration.js';
import type { Log } from '../common/log.js';
import { afterPendingReads } from '../net/deadline.js';
import { dialAny } from '../net/dial.js';
import { OUT_OF_SOCKETS, type Dial } from '../net/network.js';
import type { Signals } from './controller.js';
import { Line } from './line-queue.js';
import { Uplink } from './uplink.js';

export interface MonitorOptions {
  dial: Dial;
  /** Ports that are known to answer: the judges'. */
  targets: () => Endpoint[];
  log: Log;
}

export interface FailedRequest {
  /** The proxy's address. */
  address: string;
  /** Set if the request failed as it would on a broken uplink. */
  symptom?: 'no-route' | 'silence';
  /** Whether a single lost control connection counts as trouble. */
  strict: boolean;
  /**
   * The request only waited for a connection. The kernel does that waiting, so a busy process cannot have caused the
   * failure.
   */
  onlyWaited: boolean;
}

interface Sample {
  startedAt: number;
  /** A `void` control says nothing about the network, because our own process delayed it. */
  state: 'pending' | 'opened' | 'lost' | 'void';
}

const TICK_MS = 250;
/** A lost SYN is sent again after a second, so a connection that is this much slower than the best has lost one. */
const LATE_MS = 800;
/** The times after a connection's start at which TCP sends its SYN, while it gets no answer. */
const SENDS_MS = [0, 1000, 3000, 7000];
/**
 * This many lost controls, all this close to the moment of the second at which a request's SYNs go out, are no
 * coincidence.
 */
const IN_STEP = { losses: 3, withinMs: 350 };
const UNKNOWN_ROUND_TRIP_MS = 1200;
const KEPT_SAMPLES = 4096;
const MIN_STALL_MS = 50;
const SUSPENSION_MS = 2000;
/** A request is excused if the process stood still, or controls were lost, for this share of its time. */
const TROUBLED_SHARE = 0.25;

/**
 * Watches our own side while checks run. Four times a second it opens a bare TCP connection to a judge, which costs the
 * judge no request, and notes how late its own timer was. Times are `performance.now()`.
 */
export class Monitor {
  /** Hears of each control connection. It returns true to keep the monitor running while no check does. */
  onReport: (signals: Omit<Signals, 'running'>) => boolean = () => false;
  readonly uplink = new Uplink((target) => this.answers(target));
  readonly line = new Line(() =>
    this.options.log.warn(
      {},
      'our own line stays full though no check is starting, so latencies include the wait in its queue',
    ),
  );
  readonly #samples: Sample[] = [];
  readonly #stalls: { from: number; to: number }[] = [];
  readonly #changed = new Condition();
  #lagsMs = [0, 0];
  #roundTripMs = UNKNOWN_ROUND_TRIP_MS;
  #target = 0;
  #users = 0;
  #isWanted = false;
  #outOfSockets = false;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly options: MonitorOptions) {}

  /** Keeps it running for as long as `work` takes. */
  async during<T>(work: () => Promise<T>): Promise<T> {
    this.#users++;
    if (!this.#timer) this.#tick();
    try {
      return await work();
    } finally {
      this.#users--;
    }
  }

  /** Whether a bare connection opens or is refused. */
  answers(target: Endpoint): Promise<boolean> {
    return new Promise((resolve) => this.#connect(target, UNKNOWN_ROUND_TRIP_MS, resolve));
  }

  noteOutOfSockets(): void {
    this.#outOfSockets = true;
  }

  /** What was wrong on our side in that time, or null. Call it inside `during`. */
  async troubleDuring(from: number, to: number, request: FailedRequest): Promise<string | null> {
    const { address, symptom } = request;
    const trouble = await this.#troubleNearby(from, to, request);
    if (trouble !== null || !symptom) return trouble;
    const reaches = await this.uplink.reaches(address, from, symptom === 'silence' ? (from + to) / 2 : to);
    // With no control to go by, silence is put down to the proxy, and a missing route to our own network.
    if (reaches ?? symptom === 'silence') return null;
    return 'nothing as far away as the proxy answered us, so our own uplink may be down';
  }

  async #troubleNearby(from: number, to: number, { strict, onlyWaited }: FailedRequest): Promise<string | null> {
    const around = () => this.#samplesIn(from - TICK_MS, to + TICK_MS);
    const isCleared = () => onlyWaited && this.#hadClearSends(from, to) && !this.#lostInStepWithSends(from, to);
    const isKnown = () =>
      (this.#samples.at(-1)?.startedAt ?? 0) >= to && around().every(({ state }) => state !== 'pending');
    while (!this.#closed && !isCleared() && !isKnown()) await this.#changed.wait();

    const stalledMs = this.#stalledMs(from, to, onlyWaited ? SUSPENSION_MS : 0);
    if (stalledMs > Math.max(TICK_MS, TROUBLED_SHARE * (to - from)))
      return `this process was suspended or too busy for ${formatDuration(stalledMs)}`;
    if (isCleared()) return null;
    const samples = around().filter(({ state }) => state !== 'void');
    const lost = samples.filter(({ state }) => state === 'lost').length;
    const isChance = !strict && lost < TROUBLED_SHARE * samples.length;
    if (lost === 0 || (isChance && !this.#lostInStepWithSends(from, to))) return null;
    return `our own network lost ${lost} of ${samples.length} control connections`;
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#changed.notifyAll();
  }

  #tick(): void {
    if (this.#closed || (this.#users === 0 && !this.#isWanted)) {
      this.#timer = undefined;
      return;
    }
    const [setAt, setOn] = [performance.now(), Date.now()];
    this.#timer = setTimeout(() => {
      const now = performance.now();
      // While a machine sleeps, only the wall clock runs.
      const lagMs = Math.max(now - setAt, Date.now() - setOn) - TICK_MS;
      if (lagMs > MIN_STALL_MS) keep(this.#stalls, { from: now - lagMs, to: now });
      this.#lagsMs = [this.#lagsMs[1] ?? 0, lagMs];
      this.#tick();
    }, TICK_MS);
    this.#openControl();
  }

  #openControl(): void {
    const sample: Sample = { startedAt: performance.now(), state: 'pending' };
    keep(this.#samples, sample);
    // The farthest judge shows the most of our network.
    const distance = ({ host }: Endpoint) => this.uplink.distanceOf(host);
    const [targets, index] = [this.options.targets().sort((a, b) => distance(b) - distance(a)), this.#target];
    const target = targets[index % targets.length];
    if (!target) {
      this.#settle(sample, 'void');
      return;
    }

    const noteEnd = this.line.time(formatEndpoint(target));
    this.#connect(target, this.#roundTripMs, (hasAnswered) => {
      noteEnd(hasAnswered);
      const now = performance.now();
      if (hasAnswered) {
        this.#roundTripMs = Math.min(this.#roundTripMs * 1.01, now - sample.startedAt);
        this.#settle(sample, 'opened');
        return;
      }
      // Only that one judge may be down, so the next control tries another.
      if (this.#target === index) this.#target++;
      this.#settle(
        sample,
        this.#outOfSockets || this.#stalledMs(sample.startedAt, now) > LATE_MS / 2 ? 'void' : 'lost',
      );
    });
  }

  #connect(target: Endpoint, roundTripMs: number, done: (hasAnswered: boolean) => void): void {
    const cancelTimer = afterPendingReads(roundTripMs + LATE_MS, () => giveUp({ kind: 'cancelled' }));
    const giveUp = dialAny(this.options.dial, [target.host], target.port, (outcome) => {
      cancelTimer();
      const code = 'code' in outcome ? String(outcome.code) : '';
      if ('socket' in outcome) outcome.socket.destroy();
      if (OUT_OF_SOCKETS.includes(code)) this.noteOutOfSockets();
      // A refused connection proves the round trip as well as an open one.
      const hasAnswered = 'socket' in outcome || code === 'ECONNREFUSED';
      if (hasAnswered) this.uplink.noteAnswer(target);
      done(hasAnswered);
    });
  }

  #settle(sample: Sample, state: Sample['state']): void {
    sample.state = state;
    // A control that a later one has overtaken is as good as lost.
    const upToIt = this.#samples
      .slice(-16)
      .filter((other) => other.state !== 'void' && (other.state !== 'pending' || other.startedAt < sample.startedAt));
    const recent = upToIt.slice(-8);
    this.#isWanted = this.onReport({
      nowMs: performance.now(),
      lost: recent.filter((other) => other.state === 'lost').length,
      openedInARow: recent.length - 1 - recent.findLastIndex((other) => other.state !== 'opened'),
      lagMs: Math.min(...this.#lagsMs),
      outOfSockets: this.#outOfSockets,
      isDraining: this.line.isDraining,
    });
    this.#outOfSockets = false;
    this.#changed.notifyAll();
    if (this.#isWanted && !this.#timer) this.#tick();
  }

  /** Whether at least two SYNs went out while our network was losing nothing. Later losses did not cause its silence. */
  #hadClearSends(from: number, to: number): boolean {
    const isClear = (at: number) => {
      const states = this.#samplesIn(at - 2 * TICK_MS, at + 2 * TICK_MS).map(({ state }) => state);
      return states.length > 0 && states.every((state) => state === 'opened');
    };
    return SENDS_MS.filter((ms) => from + ms + 2 * TICK_MS < to && isClear(from + ms)).length >= 2;
  }

  /**
   * A router that is nearly full drops packets at the same moment of each second, and SYNs are sent again whole seconds
   * apart. That moment may fall between two controls, so one that opened just beside a SYN does not vouch for it.
   */
  #lostInStepWithSends(from: number, to: number): boolean {
    const offsetMs = ({ startedAt }: Sample) =>
      Math.abs(startedAt - from - 1000 * Math.round((startedAt - from) / 1000));
    const lost = this.#samplesIn(from - TICK_MS, to).filter(({ state }) => state === 'lost');
    return lost.filter((sample) => offsetMs(sample) <= IN_STEP.withinMs).length >= IN_STEP.losses;
  }

  #samplesIn(from: number, to: number): Sample[] {
    const first = this.#samples.findLastIndex(({ startedAt }) => startedAt < from) + 1;
    return this.#samples.slice(first).filter(({ startedAt }) => startedAt <= to);
  }

  #stalledMs(from: number, to: number, shortestMs = 0): number {
    return this.#stalls
      .filter((stall) => stall.to - stall.from >= shortestMs)
      .reduce((sum, stall) => sum + Math.max(0, Math.min(to, stall.to) - Math.max(from, stall.from)), 0);
  }
}

function keep<T>(list: T[], item: T): void {
  if (list.push(item) > KEPT_SAMPLES) list.splice(0, KEPT_SAMPLES / 2);
}
