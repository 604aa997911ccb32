// Who looks names up for a proxy, and where it comes out over IPv6.
import { isIPv6 } from 'node:net';
import { isAnswer } from '../outcome.js';
import { PROOF } from '../proof.js';
import { quickestMs } from '../queries.js';
import { isSocks, responseOf, type CheckRecord, type Observation } from '../record.js';
import type { JudgeChoice, PlanInput, Question } from './steps.js';

/** A resolver may have to ask a few servers. A proxy without IPv6 often just keeps silent. */
const WAITS_MS = { dns: 4000, ipv6: 2000 };
const REPLIES_WAITED = 2;

/** `ways` are the replies that have come, plain ones first. Each test follows the first of them that suits it. */
export function* leakTests({ record, judges }: PlanInput, ways: readonly Observation[]): Generator<Question> {
  const [{ scheme } = { scheme: 'socks4' as const }] = ways;
  // SOCKS4 carries neither a name nor an IPv6 address.
  if (scheme === 'socks4') return;
  const along = (asked: 'dns' | 'ipv6', suits: (judge: JudgeChoice, way: Observation) => boolean) => {
    const at = (way: Observation) =>
      judges.filter((judge) => judge.up && judge.tls === (way.route === 'tls') && suits(judge, way));
    const way = ways.find((one) => at(one).length > 0);
    const [judge] = way
      ? at(way)
          .map(({ name }) => name)
          .sort()
      : [];
    return way
      ? [{ ...leakTest(record, asked), scheme, route: way.route, judges: (name: string) => name === judge }]
      : [];
  };
  const target = (socksTarget: 'name' | 'address') => (question: Question) =>
    isSocks(scheme) ? { ...question, socksTarget } : question;

  yield* along('dns', ({ hasZone }) => hasZone === true).map(target('name'));
  if (
    record.observations.some((seen) => seen.scheme === scheme && isAnswer(seen) && isIPv6(responseOf(seen)?.exit ?? ''))
  )
    return;
  // A forwarded request names the address as its host, which only our own judge is sure to take.
  const takesAddress = ({ ours, fronted, named }: JudgeChoice, { route }: Observation) =>
    route !== 'forward' || !named || (ours && !fronted);
  yield* along('ipv6', (judge, way) => judge.hasIpv6 === true && takesAddress(judge, way)).map(target('address'));
}

export function leakTest(record: CheckRecord, asked: 'dns' | 'ipv6'): Pick<Question, 'asked' | 'claim' | 'timeoutMs'> {
  const timeoutMs = Math.min(record.timeoutMs, WAITS_MS[asked] + REPLIES_WAITED * quickestMs(record));
  return { asked, claim: PROOF.noLeakTest, timeoutMs };
}
