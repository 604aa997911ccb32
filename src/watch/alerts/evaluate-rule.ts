// Evaluates one rule on its group's proxies as they are now.
import { count, grouped, printable } from '../../common/text.js';
import type { History } from '../../history/history.js';
import { satisfies } from '../../result/expectation.js';
import { Assessment, describeFinding, describeOffender, type Finding } from '../assessment.js';
import type { WatchedProxy } from '../watched-proxies.js';
import type { AlertTimes } from './alert-timing.js';
import type { Rule } from './rule.js';

export interface Evaluation {
  trend: AlertTimes['trend'];
  /** The expectations that fail, or all if none does. */
  findings: Finding<WatchedProxy>[];
  text: string;
  /** Set if the rule is undecided because we cannot check its proxies. */
  blindness?: string;
}

const MOST_OFFENDERS = 5;

export function evaluateRule({ expect, group }: Rule, proxies: readonly WatchedProxy[]): Evaluation {
  if (proxies.length === 0) return { trend: 'open', findings: [], text: 'it has no proxies yet' };
  const all = expect.map((expectation) => {
    const assessment = new Assessment<WatchedProxy>(expectation, MOST_OFFENDERS);
    for (const proxy of proxies) assessment.add(proxy, proxy);
    return assessment.finding();
  });
  const failing = all.filter(({ outcome, known }) => outcome === 'fails' && known > 0);
  const findings = failing.length > 0 ? failing : all;
  const text = findings.map(describeFinding).join('. ');
  if (failing.length > 0) return { trend: 'fails', findings, text };
  if (all.every(holdsSoFar)) return { trend: 'holds', findings, text };

  const unseen = proxies.filter(({ isOverdue }) => isOverdue).length;
  const blindness = `${grouped(unseen)} of ${count(proxies.length, 'proxy', 'proxies')} in ${nameOf(group)} get no fresh verdict`;
  return { trend: 'open', findings, text, blindness: unseen > 0 ? blindness : undefined };
}

/** A line for each of the first offenders. */
export function offenderLines({ findings }: Evaluation, history: History): string[] {
  const lines = findings.flatMap(({ offenders, offenderCount, expectation }) => [
    ...offenders.flatMap(({ id, latencyMs }) => {
      const entry = history.entry(id);
      return entry ? [`• ${printable(describeOffender(entry.result, expectation, latencyMs))}`] : [];
    }),
    ...(offenderCount > offenders.length ? [`• and ${grouped(offenderCount - offenders.length)} more`] : []),
  ]);
  return [...new Set(lines)];
}

export function nameOf(group: string | null | undefined): string {
  return printable(group ?? 'all groups');
}

/** A few proxies with no verdict must not keep an alert open for ever. */
function holdsSoFar({ outcome, expectation, value, known, undecided }: Finding<unknown>): boolean {
  return outcome === 'holds' || (value !== null && satisfies(expectation, value) && known > undecided);
}
