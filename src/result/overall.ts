// The one sentence that a comparison of groups comes to.
import { bestIn, COMPARISON_ROWS, type ComparisonRow, type GroupFigures } from './comparison.js';

/** The first of these in which the groups differ decides. */
const DECIDING = ['Working', 'Unsafe', 'Samples that succeeded', 'Requests that failed', 'Median latency'].flatMap(
  (title) => COMPARISON_ROWS.filter((row) => row.title === title),
);

/** Names the group that is ahead, why, and where it is behind. Null for fewer than two groups. */
export function overallAnswer(groups: readonly { name: string; figures: GroupFigures }[]): string | null {
  if (groups.length < 2) return null;
  const all = groups.map(({ figures }) => figures);
  const namesOf = (some: GroupFigures[]) =>
    groups.flatMap(({ name, figures }) => (some.includes(figures) ? name : [])).join(' and ');

  let leaders = all;
  for (const row of DECIDING) {
    const best = bestIn(row, leaders);
    const [leader] = best;
    if (leader && best.length === 1) {
      const others = leaders.filter((other) => other !== leader && row.value(other) !== null);
      const why = `${inSentence(row)} ${row.rounded(leader)}, against ${others.map(row.rounded).join(' and ')}`;
      return `${namesOf(best)} is ahead: ${why}.${weaknessesOf(leader, all)}${caveatAbout(all)}`;
    }
    if (leader) leaders = best;
  }
  return `${namesOf(leaders)} are level in the share that works, in failures and in latency.${caveatAbout(all)}`;
}

function weaknessesOf(leader: GroupFigures, all: readonly GroupFigures[]): string {
  const rows = COMPARISON_ROWS.filter((row) => {
    const best = bestIn(row, all);
    return best.length > 0 && !best.includes(leader) && row.value(leader) !== null;
  });
  return rows.length > 0 ? ` It is behind in: ${rows.map(inSentence).join(', ')}.` : '';
}

function caveatAbout(all: readonly GroupFigures[]): string {
  return all.some(({ unknown }) => unknown > 0) ? ' Some proxies have no verdict yet, so this may change.' : '';
}

function inSentence({ title }: ComparisonRow): string {
  return title.charAt(0).toLowerCase() + title.slice(1);
}
