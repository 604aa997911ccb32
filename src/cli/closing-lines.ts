import { formatDuration } from '../common/duration.js';
import { count, grouped } from '../common/text.js';
import { compare } from '../result/comparison.js';
import { formatBytes, formatLatency, formatShare, formatSpeed } from '../result/units.js';
import type { Tally } from './tally.js';
import { columns } from '../output/terminal.js';

const MOST_DISAGREEMENTS = 3;
const MOST_COMPARED = 6;

/** The lines that close a check: the verdicts, what the working proxies offer, and the lists side by side. */
export function summaryOf(tally: Tally, elapsedMs: number): string[] {
  const width = grouped(tally.total).length;
  const statuses = tally.statuses.map(([status, { total, kinds }]) =>
    `  ${grouped(total).padStart(width)} ${status.padEnd(8)} ${commonestFirst(kinds).join(', ')}`.trimEnd(),
  );
  const findings = Object.entries(findingsOf(tally)).filter(([, text]) => text);
  return [
    `Checked ${count(tally.total, 'proxy', 'proxies')} in ${formatDuration(elapsedMs)}`,
    ...statuses,
    ...findings.map(([title, text]) => `${`${title}:`.padEnd(10)} ${text || ''}`),
    ...sideBySide(tally),
  ];
}

/** False for what was not measured. */
function findingsOf({ figures, mostExits, misplaced, reach, bytes }: Tally): Record<string, string | false> {
  const summary = figures.summary();
  const { ok, exits, countries, hosting, samplesTried, samplesSucceeded, medianMs, medianSpeed } = summary;
  const { requestsTried, requestsFailed } = summary;
  const disagreements = commonestFirst(misplaced);
  const shown = disagreements.slice(0, MOST_DISAGREEMENTS).join(', ');
  const more = disagreements.length > MOST_DISAGREEMENTS ? ' and others' : '';
  return {
    Working:
      ok > 0 &&
      [
        count(exits, 'distinct exit') + (countries > 0 ? ` in ${count(countries, 'country', 'countries')}` : ''),
        hosting > 0 && `${grouped(hosting)} in a known hosting network`,
        medianMs !== null && `median latency ${formatLatency(medianMs)}`,
        medianSpeed !== null && `median speed ${formatSpeed(medianSpeed)}`,
      ]
        .filter(Boolean)
        .join(', '),
    Requests:
      requestsFailed > 0 &&
      `${grouped(requestsFailed)} of ${grouped(requestsTried)} through working proxies failed (${formatShare(requestsFailed, requestsTried)})`,
    Samples:
      samplesTried > 0 &&
      `${grouped(samplesSucceeded)} of ${grouped(samplesTried)} succeeded (${formatShare(samplesSucceeded, samplesTried)})` +
        (mostExits > 1 ? `, with up to ${grouped(mostExits)} exits behind one proxy` : ''),
    Reach: [...reach]
      .map(([host, { tested, reached }]) =>
        tested === 0 ? `${host} could not be tested` : `${grouped(reached)} of ${grouped(tested)} reached ${host}`,
      )
      .join(', '),
    Countries: shown !== '' && `${shown}${more}; the list and the place data disagree, and either may be wrong`,
    Traffic: bytes > 0 && `${formatBytes(bytes)} moved through proxies`,
  };
}

function sideBySide({ sources }: Tally): string[] {
  const lists = [...sources.compared().values()];
  if (lists.length === 0) return [];
  if (lists.length > MOST_COMPARED) return ['To compare the lists, add --out DIR and open its report.html'];
  const rows = compare(lists.map(({ sums }) => sums.summary()));
  const table = columns([
    ['', ...lists.map(({ name }) => name)],
    ...rows.map(({ title, cells }) => [title, ...cells.map(({ text }) => text)]),
  ]);
  return ['', ...table.split('\n')];
}

function commonestFirst(counts: ReadonlyMap<string, number>): string[] {
  return [...counts].sort((a, b) => b[1] - a[1]).map(([kind, amount]) => `${grouped(amount)} ${kind}`);
}
