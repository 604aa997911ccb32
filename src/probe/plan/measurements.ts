// What the curl stage measures once a proxy has passed: UDP, the leak tests, and whatever `--reach`, `--samples` and `--speed` ask for.
import { DEADLINES, SHORTEST_TRY_SHARE, spentMs } from '../budget.js';
import { counts } from '../controls.js';
import { isAnswer } from '../outcome.js';
import { isFailedRequest, PROOF } from '../proof.js';
import { brokenFileIn, mainScheme, repliesIn, workingSchemes } from '../queries.js';
import { measured, type CheckRecord, type Observation } from '../record.js';
import { leakTests } from './leak-tests.js';
import { pauseAfter, pursue, requestsOf } from './question.js';
import { requestFor } from './request.js';
import type { Next, PlanInput, Question } from './steps.js';

/** Our judge ends every connection after two minutes. */
const LONGEST_DOWNLOAD_MS = 100_000;

export function measure(input: PlanInput): Next {
  const { record, stun } = input;
  const testsUdp = stun !== undefined && workingSchemes(record).includes('socks5');
  const testsLeaks = input.judges.some(({ hasZone, hasIpv6 }) => hasZone ?? hasIpv6);
  if ((!record.wanted && !testsUdp && !testsLeaks) || brokenFileIn(record)) return null;
  const ways = waysIn(record);
  const [way] = ways;
  if (!way) return null;

  if (testsUdp) {
    const udp = { scheme: 'socks5', route: 'tunnel', asked: 'udp', host: stun } as const;
    const step = pursueMeasurement(input, { ...udp, claim: PROOF.noUdp });
    if (step) return step;
  }
  for (const host of record.wanted?.reach ?? []) {
    const step = pursueMeasurement(input, {
      scheme: way.scheme,
      route: 'tls',
      asked: 'handshake',
      host,
      claim: PROOF.notReached,
    });
    if (step) return step;
  }
  for (const question of leakTests(input, way.scheme, ways)) {
    const step = pursueMeasurement(input, question);
    if (step) return step;
  }
  return sample(input, way, ways) ?? speed(input, ways);
}

/** A measurement has deadlines of its own, which do not count against the round's. */
export function pursueMeasurement(input: PlanInput, question: Question): Next {
  const { record, pending, nowMs } = input;
  const pendingMs = nowMs - Math.min(nowMs, ...pending.map(({ startMs }) => startMs));
  const leftMs = DEADLINES.measurement * record.timeoutMs - spentMs(requestsOf(record, question)) - pendingMs;
  return leftMs < record.timeoutMs * SHORTEST_TRY_SHARE.later ? null : pursue(input, question, leftMs);
}

/** Whether a sample says something about the proxy. A judge's failure, or ours, does not. */
export function isValidSample(record: CheckRecord, seen: Observation): boolean {
  return isAnswer(seen) || (isFailedRequest(seen) && counts(record, seen));
}

/** The replies that have come through the protocol that is measured, plain ones first. That protocol never changes. */
function waysIn(record: CheckRecord): Observation[] {
  const scheme = record.measurements?.find(({ asked }) => asked !== 'udp')?.scheme ?? mainScheme(record);
  const replies = repliesIn(record).filter((reply) => reply.scheme === scheme);
  return replies.sort((a, b) => Number(a.route === 'tls') - Number(b.route === 'tls'));
}

/** The judge's reply, each time on a new connection. The judges that have answered this proxy take turns. */
function sample(input: PlanInput, { scheme, route, socksTarget }: Observation, ways: Observation[]): Next {
  const { record, nowMs } = input;
  const amount = record.wanted?.samples ?? 0;
  const taken = measured(record, 'sample');
  const isValid = (seen: Observation) => isValidSample(record, seen);
  if (taken.length >= amount && taken.filter(isValid).length >= amount) return null;

  const voidInARow = taken.length - 1 - taken.findLastIndex(isValid);
  const leftMs = (amount + DEADLINES.spareSamples) * record.timeoutMs - spentMs(taken);
  const question = { scheme, route, asked: 'sample', claim: PROOF.failedSample };
  if (voidInARow >= question.claim.excuses || leftMs < record.timeoutMs) return null;

  const judges = input.judges.filter(({ name }) => ways.some((way) => way.route === route && way.judge === name));
  const working = judges.filter(({ up }) => up);
  const judge = working[taken.length % working.length]?.name;
  if (!judge) return judges.length > 0 ? 'no-judge' : null;
  const last = taken.at(-1);
  const readyMs = last && voidInARow > 0 ? last.endMs + Math.min(record.timeoutMs, pauseAfter(last, voidInARow)) : 0;
  if (readyMs > nowMs) return { kind: 'wait', untilMs: readyMs };
  return { kind: 'request', request: requestFor(input, question, { judge, socksTarget }, leftMs) };
}

function speed(input: PlanInput, ways: Observation[]): Next {
  const { record, judges } = input;
  const way = ways.find(({ judge }) => judges.some(({ name, offersSpeed }) => name === judge && offersSpeed));
  const maxBytes = record.wanted?.speed;
  if (!way || !maxBytes) return null;

  const { scheme, route, judge } = way;
  const timeoutMs = Math.min(LONGEST_DOWNLOAD_MS, record.timeoutMs);
  return pursueMeasurement(input, {
    scheme,
    route,
    asked: 'speed',
    claim: PROOF.noSpeed,
    isPatient: true,
    judges: (name) => name === judge,
    timeoutMs,
    maxBytes,
  });
}
