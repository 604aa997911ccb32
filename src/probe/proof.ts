// The table of proof: for each claim against a proxy, how many failures prove it, and which controls must have worked.
// The plan asks until it has those numbers, and the rules make no claim without them. docs/verdicts.md explains it.
import { outcomeOf, type Outcome } from './outcome.js';
import type { Observation } from './record.js';

export interface Claim {
  /** How many failures of one kind settle the question. A kind that is not named does so at once. */
  tries: Partial<Record<Outcome, number>>;
  /** The kinds that then prove the claim. Any other leaves it open. */
  provenBy: readonly Outcome[];
  /** A proxy that has gone away fails in these ways too, so they count only if it answered something afterwards. */
  needsLaterAnswer?: readonly Outcome[];
  /** The question is given up after this many failures that the other end's control excuses. */
  excuses?: number;
}

const USUAL_TRIES = {
  // A proxy that drops three connections in ten drops eight in a row once in 15,000 times.
  dropped: 8,
  'closed-port': 8,
  cut: 4,
  unreachable: 3,
  limited: 3,
  'judge-error': 3,
  denied: 2,
  unsupported: 2,
  silent: 2,
  'no-connection': 2,
  'no-route': 2,
  'other-protocol': 2,
  'proxy-tls': 2,
  'forged-handshake': 2,
} as const;

const REFUSED = ['denied', 'unsupported', 'login'] as const;
const BROKEN = ['dropped', 'cut', 'silent'] as const;
const NOT_OPENED = ['closed-port', 'no-connection', 'no-route'] as const;
/** The search for a first answer has one deadline in all, so one silence is all that fits. */
const SEARCH_TRIES = { ...USUAL_TRIES, silent: 1 };

export const PROOF = {
  /** It changed or swapped a response, or stands in the middle of TLS. */
  unsafe: { tries: USUAL_TRIES, provenBy: ['changed', 'foreign', 'forged-certificate', 'forged-handshake'] },

  /** It gives no answer in a protocol that it speaks or is listed with. If the deadline comes first, that is proof too. */
  dead: {
    tries: SEARCH_TRIES,
    provenBy: [
      ...REFUSED,
      ...BROKEN,
      ...NOT_OPENED,
      'foreign',
      'limited',
      'unreachable',
      'other-protocol',
      'proxy-tls',
      'forged-handshake',
    ],
  },
  /** A port that never opened is dead at once, whatever it might have spoken. A missing route may be gone in a moment. */
  shut: { tries: { 'no-route': 2 }, provenBy: NOT_OPENED },
  /** It does not speak this one of several protocols. */
  notThisProtocol: { tries: { ...SEARCH_TRIES, dropped: 5, 'closed-port': 5 }, provenBy: [] },
  /** The same, where the signs are against it: the port speaks another protocol, or serves web pages. */
  notThisWay: { tries: { ...SEARCH_TRIES, dropped: 2, 'closed-port': 2 }, provenBy: [] },
  /** It has no second protocol beside the one that works. */
  noOtherProtocol: { tries: { unreachable: 3, limited: 3, 'judge-error': 3 }, provenBy: [] },
  /** It has stopped answering us since we greeted it in another protocol. */
  bannedUs: {
    tries: { ...SEARCH_TRIES, denied: 4, 'no-connection': 1 },
    provenBy: [...REFUSED, ...NOT_OPENED, 'dropped', 'silent'],
  },

  /** It carries no plain HTTP, or no TLS. */
  noRoute: {
    tries: USUAL_TRIES,
    provenBy: [...REFUSED, 'foreign', 'unreachable', ...BROKEN, 'other-protocol'],
    needsLaterAnswer: [...BROKEN, 'other-protocol'],
  },
  /** A SOCKS proxy takes no host names. */
  noNames: { tries: { ...USUAL_TRIES, unreachable: 2, dropped: 3, silent: 1 }, provenBy: [...REFUSED, 'unreachable'] },
  /** The same in Chrome, which sends even an address as a name, and often shows only that the handshake ended. */
  noNamesInChrome: { tries: { denied: 1, unreachable: 2, dropped: 4 }, provenBy: ['denied', 'unreachable', 'dropped'] },
  /** Small replies pass, and a larger file never arrives. */
  brokenFile: { tries: { ...USUAL_TRIES, cut: 2 }, provenBy: BROKEN },
  /** The same, for a proxy that breaks small replies too, and so may be merely unsteady. */
  brokenFileOfUnsteady: { tries: USUAL_TRIES, provenBy: BROKEN },

  /** It does not reach a `--reach` host. */
  notReached: {
    tries: { ...USUAL_TRIES, dropped: 6, cut: 3, unsupported: 1, unreachable: 2 },
    provenBy: [...REFUSED, ...BROKEN, 'unreachable', 'forged-handshake', 'forged-certificate'],
    excuses: 1,
  },
  noUdp: {
    tries: { dropped: 5, 'closed-port': 5 },
    provenBy: ['denied', 'unreachable', 'no-datagram', 'dropped'],
    excuses: 1,
  },
  noWebSocket: { tries: { dropped: 4 }, provenBy: ['dropped', 'silent'], excuses: 1 },
  /** Traffic may be billed, so a download that has begun is not tried again. */
  noSpeed: {
    tries: { dropped: 3, 'closed-port': 3, unreachable: 3, denied: 3, limited: 3, 'judge-error': 3 },
    provenBy: [],
    excuses: 3,
  },
  /** Each sample counts by itself. */
  failedSample: {
    tries: {},
    provenBy: [
      ...REFUSED,
      ...BROKEN,
      ...NOT_OPENED,
      'changed',
      'foreign',
      'forged-certificate',
      'forged-handshake',
      'unreachable',
      'other-protocol',
      'proxy-tls',
    ],
    excuses: 8,
  },
} satisfies Record<string, Claim>;

/**
 * A difference that a judge may make is the proxy's if this many forwarded replies have it, and as many tunnelled ones
 * have not. A judge that varies at random does that once in a thousand times.
 */
export const TIMES_VARIED = 5;
/** However the failures are mixed, a question is settled after this many. */
export const MOST_TRIES = 14;
/** Drops are too common to ask the judge after each, so it is asked after this many. */
export const DROPS_PER_CONTROL = 3;
/** A visit takes seconds, so Chrome tries only this many plain judges, and as many TLS ones. */
export const MOST_JUDGES_IN_CHROME = 3;

/** For each control, the failures that count only if it worked. controls.ts narrows these by how far a request got. */
export const CONTROLS = {
  ourSide: [...BROKEN, 'no-connection', 'no-route', 'no-datagram'],
  judge: [
    'changed',
    'foreign',
    'forged-certificate',
    'forged-handshake',
    'unreachable',
    'limited',
    'judge-error',
    'no-datagram',
  ],
  /** The judge can cause these only once the proxy has been told where to go. */
  judgeOnceNamed: BROKEN,
  /** The ways in which a gateway that is full turns a connection away, the most telling first. */
  host: ['login', 'denied', 'limited', 'unreachable', 'dropped'],
  /** These are the usual ends of a dead port, so they suggest a full host only at a port that has served. */
  hostOnceServed: ['closed-port', 'no-connection', 'silent', 'other-protocol'],
} satisfies Record<string, readonly Outcome[]> as Record<
  'ourSide' | 'judge' | 'judgeOnceNamed' | 'host' | 'hostOnceServed',
  readonly Outcome[]
>;

export function triesFor({ tries }: Claim, outcome: Outcome): number {
  return tries[outcome] ?? 1;
}

/** The failure that completes the proof of a claim, if these failures hold one. */
export function proofOf(claim: Claim, failures: readonly Observation[]): Observation | undefined {
  for (const outcome of claim.provenBy) {
    const proof = failures.filter((failure) => outcomeOf(failure) === outcome)[triesFor(claim, outcome) - 1];
    if (proof) return proof;
  }
  return undefined;
}
