import type { EnvelopeStatus } from '../envelope-status.js';

/** Of a proxy's jobs, one that still waits counts first, then one with a verdict, and then an `unknown` one. */
const WEIGHTS: Record<EnvelopeStatus, number> = { waiting: 2, ok: 1, unsafe: 1, dead: 1, unknown: 0 };

/** A list may be queued twice under one name. This keeps track of which of a proxy's jobs in a group is counted. */
export class LatestChecks<Check extends { proxy: string; status: EnvelopeStatus }> {
  /** The one that counts is last. */
  readonly #byProxy = new Map<string, Check[]>();

  counted(proxy: string): Check | undefined {
    return this.#byProxy.get(proxy)?.at(-1);
  }

  add(check: Check): void {
    const checks = this.#byProxy.get(check.proxy);
    if (!checks) this.#byProxy.set(check.proxy, [check]);
    else checks.splice(checks.findLastIndex(({ status }) => WEIGHTS[status] <= WEIGHTS[check.status]) + 1, 0, check);
  }

  delete(check: Check): void {
    const checks = this.#byProxy.get(check.proxy) ?? [];
    checks.splice(checks.indexOf(check), 1);
    if (checks.length === 0) this.#byProxy.delete(check.proxy);
  }
}
