// What the plan is told, and what it can ask for.
import type { SocksTarget } from '../../net/proxy-connection.js';
import type { Scheme } from '../../proxy/proxy.js';
import type { Claim } from '../proof.js';
import type { CheckRecord, Halt, JudgeFacts, Observation, Route } from '../record.js';
import type { Refusal } from '../refusal.js';

export interface PlanInput {
  record: CheckRecord;
  /** The proxy's port. */
  port: number;
  /** The protocols to try, in order. */
  schemes: readonly Scheme[];
  /** Set if the login must not travel in this protocol. It is then tried only to see what the port speaks. */
  withoutLogin?: Scheme;
  /** The judges that work, and those that should be back soon. Of equal ones, the first is preferred. */
  judges: readonly JudgeChoice[];
  /** The STUN server that UDP is tested with, if there is one. */
  stun?: string;
  /** In Chrome: the judge whose page is open. */
  openPage?: string;
  /** Whether the proxy's port has served this check or another. */
  portHasServed: boolean;
  /** Whether the host has a free slot, for a request beside those that are pending. */
  hasSpareSlot: boolean;
  pending: readonly Pending[];
  nowMs: number;
  round: Round;
}

/** A check that is postponed gives up its slots, and goes on later with the same record. That is a new round. */
export interface Round {
  /** From 1. */
  number: number;
  /** How many of the rounds before it asked and got no answer, while no other check finished either. */
  fruitless: number;
  startMs: number;
  /** How many controls the record held at its start. */
  controlsBefore: number;
  /** Time spent on controls and measurements, which have deadlines of their own. */
  waitedMs: number;
  /** Bytes moved by this round's observations. */
  bytes: number;
}

export interface JudgeChoice extends JudgeFacts {
  name: string;
  tls: boolean;
  up: boolean;
  failedRecently: boolean;
  offersSpeed: boolean;
  /** The files that Chrome loads from it beside its page. */
  pageFiles: string[];
}

/** Something that we want to learn about a proxy. It is retried until it gets an answer or reaches its count of failures. */
export interface Question {
  scheme: Scheme;
  route: Route;
  /** What its failures would prove. That says how many it takes. */
  claim: Claim;
  /** Default: the judge's reply. */
  asked?: string;
  /** How many answers it takes. Default 1. */
  answers?: number;
  /** The judges that it may be put to. Default: all. */
  judges?: (name: string) => boolean;
  /** The other end, if that is no judge. */
  host?: string;
  socksTarget?: SocksTarget;
  /** It is about the link in the query, which is otherwise left out once it has been refused. */
  withLink?: boolean;
  /** After one run of failures, the other questions go first. Their answers show whether the proxy is still there. */
  oneRun?: boolean;
  mayReuse?: boolean;
  /** Each try gets the whole deadline, even at a gateway whose requests are known to hang. */
  isPatient?: boolean;
  timeoutMs?: number;
  firstWordsMs?: number;
  maxBytes?: number;
}

/** A request that is under way. */
export interface Pending extends Pick<Observation, 'scheme' | 'route' | 'asked' | 'startMs' | 'reached'> {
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
  withoutLink?: true;
  /** It takes a slot of its own at the host. */
  inSpareSlot?: true;
  /** It waits until our own line has no queue. */
  whenQuiet?: true;
  /** Whether it may follow the last request on the same connection. */
  mayReuse: boolean;
  /** Take any TLS version, to see who is there. */
  anyTls?: boolean;
  timeoutMs: number;
  /** A shorter limit for the proxy's first words. */
  firstWordsMs?: number;
  /** The most that may be read of the answer, or the size of the speed download. */
  maxBytes: number;
}

export interface JudgeControlStep {
  kind: 'control-judge';
  judge: string;
  asked: string;
  sinceMs: number;
  notBeforeMs: number;
}

export interface OurSideControlStep {
  kind: 'control-our-side';
  startMs: number;
  endMs: number;
  onlyWaited: boolean;
  neverOpened: boolean;
  /** Set if the failure is what a broken uplink causes: the system found no route, or nothing came back. */
  symptom?: 'no-route' | 'silence';
}

export interface HostControlStep {
  kind: 'control-host';
  refusal: Refusal;
  /** Set if it is about one measurement. */
  asked?: string;
}

export interface PortControlStep {
  kind: 'control-port';
  /** Whether a judge that was asked through that port saw us as the caller. */
  showsUs: boolean;
}

export type Step =
  | { kind: 'request'; request: PlannedRequest }
  /** Until that time, or until a pending request ends. */
  | { kind: 'wait'; untilMs: number }
  | { kind: 'cancel-pending' }
  | JudgeControlStep
  | OurSideControlStep
  | HostControlStep
  | PortControlStep
  | { kind: 'postpone' }
  | { kind: 'done'; halted?: Halt };

/** The next step, or why there is none: null if all is settled. */
export type Next = Step | 'no-judge' | 'out-of-time' | null;

/** What one client wants to learn, in order. */
export interface Questions {
  next: (input: PlanInput) => Next;
  /** Whether a request may start beside one that is silent. */
  mayOverlap: boolean;
}
