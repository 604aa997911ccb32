import type { HostLimiter } from '../pacing/host-limiter.js';
import type { ControlTargets } from '../probe/control-targets.js';

/** What all checks of a stage share. */
export interface RunnerContext {
  controlTargets: ControlTargets;
  /** One for all stages, since a gateway counts Chrome's connections together with the curl stage's. */
  hosts: HostLimiter;
  timeoutMs: number;
}
