import { isIP } from 'node:net';
import type { Endpoint } from '../common/endpoint.js';
import { UsageError } from '../common/errors.js';
import { Semaphore } from '../common/semaphore.js';
import type { JudgePool } from '../judge/judge-pool.js';
import type { Network } from '../net/network.js';
import type { CheckRecord, Measured } from '../probe/record.js';
import { mainScheme, repliesIn, workingSchemes } from '../probe/queries.js';
import { caseOf } from '../verdict/case.js';
import { applyRules } from '../verdict/decide.js';
import { ReachHost } from './reach.js';
import { sample } from './samples.js';
import { measureSpeed } from './speed.js';
import type { Subject } from './subject.js';
import { roundTrip, testUdp } from './udp.js';

export interface MeasurerOptions {
  network: Network;
  pool: JudgePool;
  samples?: number;
  speed?: number;
  reach: readonly Endpoint[];
  /** Without it, the one that our own judge announces. */
  stun?: Endpoint;
}

/** More would measure each other, on our line or the judge's. */
const DOWNLOADS_AT_ONCE = 2;
const STUN_WAIT_MS = 500;
const STUN_CONTROL_GAP_MS = 2000;

/** What is measured once a proxy has passed: UDP, and whatever `--reach`, `--samples` and `--speed` ask for. */
export class Measurer {
  readonly #hosts: ReachHost[];
  readonly #downloads = new Semaphore(DOWNLOADS_AT_ONCE);
  #stunControl: { startedAt: number; works: Promise<boolean> } | undefined;

  constructor(private readonly options: MeasurerOptions) {
    this.#hosts = options.reach.map((endpoint) => new ReachHost(endpoint, options.network));
  }

  /** Throws a UsageError for what can never be measured. Call it after the judges' preflight. */
  async checkSettings(): Promise<void> {
    const { speed, pool } = this.options;
    if (speed && pool.available && !pool.judges.some(({ baseline }) => baseline?.ours?.speed))
      throw new UsageError(
        '--speed needs a judge of ours that offers the download: host one with `proxybus judge`, and name it with --judge',
      );
    for (const host of this.#hosts) {
      const place = await host.locate().catch(() => null);
      if (place && 'barred' in place && place.isGuarded)
        throw new UsageError(`cannot use --reach ${host.name}: ${place.barred}`);
    }
  }

  hasWorkFor(record: CheckRecord): boolean {
    const { samples, speed } = this.options;
    const isAsked = Boolean(samples ?? speed) || this.#hosts.length > 0;
    return repliesIn(record).length > 0 && (isAsked || workingSchemes(record).includes('socks5')) && passes(record);
  }

  /** Writes its findings into the record. */
  async measure(probe: Omit<Subject, 'network' | 'pool' | 'replies' | 'measured'>): Promise<void> {
    const { network, pool, samples, speed } = this.options;
    const { record } = probe.recorder;
    const replies = repliesIn(record).filter(({ scheme }) => scheme === mainScheme(record));
    const [first, ...others] = replies.sort((a, b) => Number(a.route === 'tls') - Number(b.route === 'tls'));
    if (!first) return;
    const measured: Measured = (record.measured = { notes: [] });
    const subject: Subject = { ...probe, network, pool, replies: [first, ...others], measured };

    try {
      const stun = workingSchemes(record).includes('socks5') ? await this.#stun() : null;
      if (stun) measured.udp = await testUdp(subject, stun, () => this.#stunWorks(stun));
      for (const host of this.#hosts) measured.reaches = { ...measured.reaches, [host.name]: await host.test(subject) };
      if (samples && passes(record)) await sample(subject, samples);
      if (speed && passes(record)) await this.#downloads.run(() => measureSpeed(subject, speed));
    } finally {
      await probe.client.hangUp();
    }
    probe.signal.throwIfAborted();
  }

  async #stun(): Promise<Endpoint | null> {
    const { stun, pool, network } = this.options;
    if (!stun) {
      const judge = pool.judges.find(({ baseline, outage }) => !outage && baseline?.ours?.stunPort);
      return judge ? { host: judge.target.address, port: judge.baseline?.ours?.stunPort ?? 0 } : null;
    }
    const found = isIP(stun.host) ? [stun.host] : await network.resolver.resolve(stun.host).catch(() => []);
    const allowed = network.guard(stun.host, found, true);
    return Array.isArray(allowed) ? { host: allowed[0] ?? '', port: stun.port } : null;
  }

  #stunWorks(stun: Endpoint): Promise<boolean> {
    if (!this.#stunControl || performance.now() - this.#stunControl.startedAt > STUN_CONTROL_GAP_MS)
      this.#stunControl = { startedAt: performance.now(), works: roundTrip(stun, Buffer.alloc(0), STUN_WAIT_MS) };
    return this.#stunControl.works;
  }
}

function passes(record: CheckRecord): boolean {
  return !applyRules(caseOf(record)).finding;
}
