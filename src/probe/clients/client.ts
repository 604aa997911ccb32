// What the loop needs of anything that sends requests. A client makes one attempt at each, and retries nothing.
import type { Proxy } from '../../proxy/proxy.js';
import type { Clock } from '../clock.js';
import type { Pending, PlannedRequest } from '../plan/steps.js';
import type { Observation } from '../record.js';
import type { ControlTargets } from '../control-targets.js';

export interface Client {
  /** In Chrome: the judge whose page is open. */
  readonly openPage?: string;
  /** Resolves once the request has begun. */
  start(request: PlannedRequest): Promise<Exchange>;
  /** Closes whatever is still open. Another request may follow. */
  hangUp(): Promise<void>;
}

export interface Exchange {
  pending(): Pending;
  cancel(): void;
  /** Rejects only for a fault of ours. */
  ended: Promise<Ended>;
}

export interface Ended {
  observation: Observation;
  /** Moved through the proxy, in both directions. */
  bytes: number;
  /** Our end of the connection. */
  localAddress?: string;
}

export interface ClientOptions {
  proxy: Proxy;
  /** Its host's addresses that passed the guard. */
  addresses: readonly string[];
  controlTargets: ControlTargets;
  timeoutMs: number;
  clock: Clock;
  signal: AbortSignal;
}
