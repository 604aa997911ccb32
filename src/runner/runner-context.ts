import type { HostLimiter } from '../pacing/host-limiter.js';
import type { Witnesses } from '../probe/witnesses.js';

/** What all checks of a stage share. */
export interface RunnerContext {
  witnesses: Witnesses;
  /** One for all stages, since a gateway counts Chrome's connections together with the curl stage's. */
  hosts: HostLimiter;
  timeoutMs: number;
}
