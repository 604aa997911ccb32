// Who looks names up for a proxy, and where it comes out over IPv6.
import { isIPv6 } from 'node:net';
import type { Scheme } from '../../proxy/proxy.js';
import { isAnswer } from '../outcome.js';
import { PROOF } from '../proof.js';
import { quickestMs } from '../queries.js';
import { isSocks, responseOf, type CheckRecord, type Observation } from '../record.js';
import type { JudgeChoice, PlanInput, Question } from './steps.js';

/** A resolver may have to ask a few servers. A proxy without IPv6 often just keeps silent. */
const WAITS_MS = { dns: 4000, ipv6: 2000 };
const REPLIES_WAITED = 2;

type Suits = (judge: JudgeChoice, way: Observation) => boolean;

const SUITS: Record<'dns' | 'ipv6', Suits> = {
  dns: ({ hasZone }) => hasZone === true,
  // A forwarded request names the address as its host, which only our own judge is sure to take.
  ipv6: ({ hasIpv6, ours, fronted, named }, { route }) =>
    hasIpv6 === true && (route !== 'forward' || !named || (ours && !fronted)),
};

/** `ways` are the replies that have come in this protocol, plain ones first. */
export function* leakTests(input: PlanInput, scheme: Scheme, ways: readonly Observation[]): Generator<Question> {
  // SOCKS4 carries neither a name nor an IPv6 address.
  if (scheme === 'socks4') return;
  const hasIpv6Exit = input.record.observations.some(
    (seen) => seen.scheme === scheme && isAnswer(seen) && isIPv6(responseOf(seen)?.exit ?? ''),
  );
  for (const asked of hasIpv6Exit ? (['dns'] as const) : (['dns', 'ipv6'] as const)) {
    const found = firstSuiting(input.judges, ways, SUITS[asked]);
    if (!found) continue;
    const socksTarget = asked === 'dns' ? 'name' : 'address';
    yield {
      ...leakTest(input.record, asked),
      scheme,
      route: found.route,
      judges: (name) => name === found.judge,
      ...(isSocks(scheme) && { socksTarget }),
    };
  }
}

/** The first way that leads to a suitable judge. Judges are taken by name, so that every try goes to the same one. */
function firstSuiting(judges: readonly JudgeChoice[], ways: readonly Observation[], suits: Suits) {
  for (const way of ways) {
    const suitable = judges.filter((judge) => judge.up && judge.tls === (way.route === 'tls') && suits(judge, way));
    const [judge] = suitable.map(({ name }) => name).sort();
    if (judge !== undefined) return { route: way.route, judge };
  }
  return null;
}

export function leakTest(record: CheckRecord, asked: 'dns' | 'ipv6'): Pick<Question, 'asked' | 'claim' | 'timeoutMs'> {
  const timeoutMs = Math.min(record.timeoutMs, WAITS_MS[asked] + REPLIES_WAITED * quickestMs(record));
  return { asked, claim: PROOF.noLeakTest, timeoutMs };
}
