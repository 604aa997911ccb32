// The table of proof: for each claim against a proxy, how many failures prove it, and which controls must have worked.
// The plan asks until it has those numbers, and the rules make no claim without them. docs/verdicts.md explains it.
import { SOCKS5_REPLY } from '../net/socks.js';
import { outcomeOf, type Outcome } from './outcome.js';
import type { Observation } from './record.js';

export interface Claim {
  /** How many failures of one kind settle the question. A kind that is not named does so at once. */
  tries: Partial<Record<Outcome, number>>;
  /** At a gateway, the failures that an exit can cause count together, and it takes this many in a row. */
  atGateway?: number;
  /** The kinds that then prove the claim. Any other leaves it open. */
  provenBy: readonly Outcome[];
  /** Failures also come in runs, so these count only where something else worked between them. */
  needsAnswersBetween?: true;
  /** The question is given up after this many failures that the other end's control excuses. */
  excuses?: number;
}

/** If four requests in ten fail by chance, eight in a row do so once in 1,500 times, and ten once in 9,500. */
const EIGHT = 8;
/** For a claim that a check could make several times over, and that would make the proxy dead or unsafe. */
const TEN = 10;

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
/** A gateway's request can end in any of these ways, and the next one pass. */
const BY_CHANCE: readonly Outcome[] = [
  ...REFUSED,
  ...BROKEN,
  ...(['unreachable', 'limited', 'judge-error', 'other-protocol', 'closed-port'] as const),
];
/** Unless it is a gateway, the search for a first answer has one deadline in all, so one silence is all that fits. */
const SEARCH_TRIES = { ...USUAL_TRIES, silent: 1 };
const NO_ROUTE = [...REFUSED, ...BROKEN, 'foreign', 'unreachable', 'other-protocol'] as const;

export const PROOF = {
  /** It changed or swapped a response, or stands in the middle of TLS. */
  unsafe: { tries: USUAL_TRIES, provenBy: ['changed', 'foreign', 'forged-certificate', 'forged-handshake'] },

  /** It gives no answer in a protocol that it speaks or is listed with. Reaching the deadline also proves that. */
  dead: {
    tries: SEARCH_TRIES,
    atGateway: EIGHT,
    provenBy: [...NO_ROUTE, ...NOT_OPENED, 'limited', 'proxy-tls', 'forged-handshake'],
  },
  /** A port that never opened is dead at once, whatever it might have spoken. A missing route may be gone in a moment. */
  shut: { tries: { 'no-route': 2 }, provenBy: NOT_OPENED },
  /** It wants another login, whatever it is asked. */
  wrongLogin: { tries: {}, atGateway: EIGHT, provenBy: ['login'] },
  /** It does not speak this one of several protocols. */
  notThisProtocol: { tries: { ...SEARCH_TRIES, dropped: 5, 'closed-port': 5 }, atGateway: EIGHT, provenBy: [] },
  /** It does not speak this protocol, and there are signs of that: the port speaks another one, or serves web pages. */
  notThisWay: { tries: { ...SEARCH_TRIES, dropped: 2, 'closed-port': 2 }, provenBy: [] },
  /** It has no second protocol beside the one that works. */
  noOtherProtocol: { tries: { unreachable: 3, limited: 3, 'judge-error': 3 }, provenBy: [] },
  /** It has stopped answering us since we greeted it in another protocol. */
  bannedUs: {
    tries: { ...SEARCH_TRIES, denied: 4, 'no-connection': 1 },
    atGateway: EIGHT,
    provenBy: [...REFUSED, ...NOT_OPENED, 'dropped', 'silent'],
  },
  /** It no longer carries a request that it has carried, or does not carry it with one change. */
  stopped: { tries: USUAL_TRIES, atGateway: EIGHT, provenBy: [...NO_ROUTE, ...NOT_OPENED, 'limited'] },

  /** It carries no plain HTTP, or no TLS. A rate limit never proves that. */
  noRoute: { tries: USUAL_TRIES, atGateway: EIGHT, needsAnswersBetween: true, provenBy: NO_ROUTE },
  /** It carries no plain HTTP, or no TLS, in Chrome. */
  noPage: { tries: USUAL_TRIES, atGateway: TEN, provenBy: NO_ROUTE },
  /** Neither page loads, and another judge would make no difference. */
  deadInChrome: { tries: USUAL_TRIES, atGateway: TEN, provenBy: ['login', 'silent', 'no-connection'] },
  /** A SOCKS proxy takes no host names. */
  noNames: {
    tries: { ...USUAL_TRIES, unreachable: 2, dropped: 3, silent: 1 },
    atGateway: EIGHT,
    needsAnswersBetween: true,
    provenBy: [...REFUSED, 'unreachable'],
  },
  /**
   * It takes no host names in Chrome, which sends even an address as a name, and often shows only that the handshake
   * ended.
   */
  noNamesInChrome: { tries: { denied: 1, unreachable: 2, dropped: 4 }, provenBy: ['denied', 'unreachable', 'dropped'] },
  /** Small replies pass, and a larger file never arrives. */
  brokenFile: { tries: USUAL_TRIES, atGateway: TEN, needsAnswersBetween: true, provenBy: BROKEN },
  /** The file never arrives, and half of these tries or more bring a harmful page in its place. */
  replacedFile: {
    tries: USUAL_TRIES,
    atGateway: TEN,
    needsAnswersBetween: true,
    provenBy: [...REFUSED, ...BROKEN, 'unreachable', 'limited', 'judge-error'],
  },

  /** It does not reach a `--reach` host. */
  notReached: {
    tries: { ...USUAL_TRIES, dropped: 6, cut: 3, unsupported: 1, unreachable: 2 },
    atGateway: EIGHT,
    needsAnswersBetween: true,
    provenBy: [...REFUSED, ...BROKEN, 'unreachable', 'forged-handshake', 'forged-certificate'],
    excuses: 1,
  },
  noUdp: {
    tries: { dropped: 5, 'closed-port': 5 },
    atGateway: EIGHT,
    needsAnswersBetween: true,
    provenBy: ['denied', 'unreachable', 'no-datagram', 'dropped'],
    excuses: 1,
  },
  /** This costs only a few points, and each try can take seconds. */
  noWebSocket: { tries: {}, atGateway: 4, provenBy: ['dropped', 'silent'], excuses: 1 },
  /** Traffic may be billed, so a download that has begun is not tried again. */
  noSpeed: {
    tries: { dropped: 3, 'closed-port': 3, unreachable: 3, denied: 3, limited: 3, 'judge-error': 3 },
    atGateway: EIGHT,
    provenBy: [],
    excuses: 3,
  },
  /** Nothing is claimed of a proxy that fails a leak test. */
  noLeakTest: { tries: { dropped: 2 }, atGateway: 3, provenBy: [], excuses: 1 },
  /** Each sample counts by itself. */
  failedSample: {
    tries: {},
    provenBy: [
      ...NO_ROUTE,
      ...NOT_OPENED,
      ...(['limited', 'judge-error', 'changed', 'forged-certificate', 'forged-handshake', 'proxy-tls'] as const),
    ],
    excuses: 8,
  },
} satisfies Record<string, Claim>;

/** After this many failures of one question, something else is asked, to see whether the proxy is still there. */
export const RUN_LENGTH = 4;
/**
 * A difference that a judge may make is the proxy's if this many forwarded replies have it, and as many tunnelled ones
 * have not. A judge that varies at random does that once in a thousand times.
 */
export const TIMES_VARIED = 5;
/** However the failures are mixed, and however many prove nothing, a question is settled after this many. */
export const MOST_TRIES = 24;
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
  /** A VPN client opens every connection itself, so once one is open, only a whole request shows that the way works. */
  judgeOnceOpen: BROKEN,
  /** The ways in which a gateway that is full turns a connection away, the most telling first. */
  host: ['login', 'denied', 'limited', 'unreachable', 'dropped'],
  /** These are the usual ends of a dead port, so they suggest a full host only at a port that has served. */
  hostOnceServed: ['closed-port', 'no-connection', 'silent', 'other-protocol'],
} satisfies Record<string, readonly Outcome[]> as Record<
  'ourSide' | 'judge' | 'judgeOnceOpen' | 'host' | 'hostOnceServed',
  readonly Outcome[]
>;

/** Failures that count together, and how many of them it takes. */
export interface Tally {
  failures: Observation[];
  needed: number;
  /** Set if they are those that a gateway's exits can cause. */
  byChance: boolean;
}

export function talliesOf(claim: Claim, failures: readonly Observation[], isGateway: boolean): Tally[] {
  const tallies = new Map<Outcome | boolean, Tally>();
  for (const failure of failures) {
    const outcome = outcomeOf(failure);
    const together = isGateway && mayBeChance(failure) ? claim.atGateway : undefined;
    // Failures that prove nothing are counted apart, or they would end the tries before the proof is complete.
    const key = together ? claim.provenBy.includes(outcome) : outcome;
    const tally = tallies.get(key) ?? {
      failures: [],
      needed: together ?? claim.tries[outcome] ?? 1,
      byChance: Boolean(together),
    };
    tally.failures.push(failure);
    tallies.set(key, tally);
  }
  return [...tallies.values()];
}

/** If these failures prove a claim: the last one of their commonest kind. */
export function proofOf(claim: Claim, failures: readonly Observation[], isGateway = false): Observation | undefined {
  const telling = failures.filter((failure) => claim.provenBy.includes(outcomeOf(failure)));
  const proof = talliesOf(claim, telling, isGateway).find(({ failures, needed }) => failures.length >= needed);
  return proof && commonest(proof.failures).at(-1);
}

/** The failures of the commonest kind. */
export function commonest(failures: readonly Observation[]): Observation[] {
  const kinds = talliesOf({ tries: {}, provenBy: [] }, failures, false).map((tally) => tally.failures);
  return kinds.reduce((most, kind) => (kind.length > most.length ? kind : most), []);
}

/** Whether a request counts against the success rate, unless a control excuses it. Under TLS, an error is the judge's. */
export function isFailedRequest(seen: Observation): boolean {
  const { provenBy }: Claim = PROOF.failedSample;
  const outcome = outcomeOf(seen);
  return provenBy.includes(outcome) && (outcome !== 'judge-error' || mayBeChance(seen));
}

export function mayBeChance(failure: Observation): boolean {
  const { asked, route, end, download } = failure;
  const outcome = outcomeOf(failure);
  // Failures that no exit can cause: the proxy's reply that it has no UDP, and the judge's own answer under TLS.
  if (asked === 'udp' && end.kind === 'socks' && end.code === SOCKS5_REPLY.commandNotSupported) return false;
  if (outcome === 'judge-error' && route === 'tls') return false;
  return BY_CHANCE.includes(outcome) && !download?.bytes;
}
