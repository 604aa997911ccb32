import type { Log } from '../common/log.js';
import { Throttle } from '../common/throttle.js';
import type { Judge } from './judge.js';

/** A judge that keeps failing and coming back is reported once in this time, unless it stays down. */
const QUIET_MS = 600_000;
const STAYS_DOWN_MS = 10_000;

/** Tells the user what has become of the judges, without repeating itself. */
export class JudgeEvents {
  readonly #warnings = new Throttle<Judge>(QUIET_MS);
  readonly #reportedDown = new Set<Judge>();
  readonly #said = new Set<string>();

  constructor(private readonly log: Log) {}

  report(judges: readonly Judge[]): void {
    for (const judge of judges) {
      this.#reportOutage(judge);
      if (judge.reputation.isPoor && !judge.outage) this.#reportSetAside(judge);
      const limit = limitOf(judge);
      if (limit && !this.#said.has(limit)) this.log.warn({ judge: judge.name }, limit);
      if (limit) this.#said.add(limit);
    }
  }

  #reportSetAside(judge: Judge): void {
    if (!this.#warnings.passes(judge)) return;
    const { name } = judge;
    this.log.warn({ judge: name }, `the judge ${name} is set aside: it often fails proxies that other judges answer`);
  }

  #reportOutage(judge: Judge): void {
    const { name, outage } = judge;
    if (!outage) {
      if (this.#reportedDown.delete(judge)) this.log.info({ judge: name }, `the judge ${name} is working`);
      return;
    }
    if (this.#reportedDown.has(judge)) return;
    if (!this.#warnings.passes(judge) && performance.now() - outage.since <= STAYS_DOWN_MS) return;
    this.#reportedDown.add(judge);
    this.log.warn({ judge: name }, `the judge ${name} is not working: ${outage.cause}`);
  }
}

/** What a working judge cannot show because of the way that it is hosted, or of our own network. */
function limitOf({ name, baseline, target }: Judge): string | null {
  const [cause] = baseline?.unsteadyParts.values() ?? [];
  const parts = [...(baseline?.unsteadyParts.keys() ?? [])].join(', ');
  const limits = [
    cause && `these parts of its test site are not compared: ${parts} (${cause})`,
    baseline?.intercepted &&
      "a cache on our own network handles requests to port 80, and its headers hide a proxy's: name a judge at another port",
    baseline?.dropsForwardedFor &&
      !target.tls &&
      'the server in front of it replaces X-Forwarded-For, so no proxy is called elite: have it add to that header instead',
  ].filter(Boolean);
  return limits.length > 0 ? `the judge ${name} shows less than it could: ${limits.join('; ')}` : null;
}
