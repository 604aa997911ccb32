import { isIPv4 } from 'node:net';
import { responseOf, type CheckRecord, type Observation } from '../probe/record.js';

/** The exit addresses that these answers show, the most trustworthy first. IPv4 comes before IPv6. */
export function exitsOf({ judges, ownAddresses }: CheckRecord, answers: Observation[]): string[] {
  const exits = (from: Observation[]) => from.flatMap((answer) => responseOf(answer)?.exit ?? []);
  // A judge that shows no headers may have taken the address from a header that the proxy wrote.
  const certain = exits(answers.filter(({ route, judge }) => route !== 'forward' || judges[judge]?.headers !== 'none'));
  const all = certain.length > 0 ? certain : exits(answers);
  const rank = (exit: string) => 2 * Number(ownAddresses.includes(exit)) + Number(!isIPv4(exit));
  return all.toSorted((a, b) => rank(a) - rank(b));
}
