// What the plan is told, and what it can ask for.
import type { SocksTarget } from '../../net/proxy-connection.js';
import type { Scheme } from '../../proxy/proxy.js';
import type { CheckRecord, JudgeFacts, Observation, Route } from '../record.js';

/** A check that is postponed goes on later with the same record, and with its deadlines renewed. That is a new round. */
export interface PlanInput {
  record: CheckRecord;
  /** The protocols to try, in order. */
  schemes: readonly Scheme[];
  /** Set if the login must not travel in this protocol. It is then tried only to see what the port speaks. */
  withoutLogin?: Scheme;
  /** The judges that work, and those that should be back soon. Of equal ones, the first is preferred. */
  judges: readonly JudgeChoice[];
  pending: readonly Pending[];
  nowMs: number;
  round: {
    startMs: number;
    /** Time spent waiting for controls, which is not the proxy's. */
    waitedMs: number;
    bytes: number;
  };
}

export interface JudgeChoice extends JudgeFacts {
  name: string;
  tls: boolean;
  up: boolean;
  failedRecently: boolean;
}

/** A request that is under way. */
export interface Pending extends Pick<Observation, 'scheme' | 'route' | 'startMs' | 'reached'> {
  /** When the proxy last gave a sign of life on it. */
  heardMs: number;
}

export interface PlannedRequest {
  scheme: Scheme;
  route: Route;
  judge: string;
  asked: string;
  socksTarget?: SocksTarget;
  withoutLogin?: true;
  /** Whether it may follow the last request on the same connection. */
  mayReuse: boolean;
  /** Take any TLS version, to see who is there. */
  anyTls?: boolean;
  timeoutMs: number;
  /** A shorter limit for the proxy's first words. */
  firstWordsMs?: number;
}

export type ControlStep =
  | { kind: 'control-judge'; judge: string; asked: string; sinceMs: number; notBeforeMs: number }
  | { kind: 'control-our-side'; startMs: number; endMs: number; onlyWaited: boolean };

export type Step =
  | { kind: 'request'; request: PlannedRequest }
  /** Until that time, or until a pending request ends. */
  | { kind: 'wait'; untilMs: number }
  | { kind: 'cancel-pending' }
  | ControlStep
  | { kind: 'postpone' }
  | { kind: 'done' };

/** The round's clock, which stands still while a control is awaited. */
export function elapsedMs({ nowMs, round }: PlanInput): number {
  return nowMs - round.startMs - round.waitedMs;
}
