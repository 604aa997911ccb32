import { count, printable } from '../../common/text.js';
import { utcText } from '../../common/time.js';
import { writeStdout } from '../../output/stdout.js';
import { columns } from '../../output/terminal.js';
import { formatAvailability, type GroupAvailability } from '../../result/availability.js';
import { availabilityOf, USUAL_LOOK_BACK_MS } from '../../watch/availability-report.js';
import { EXIT } from '../exit.js';
import type { Run } from '../program.js';
import { withHistory } from '../with-history.js';

export const run: Run = async (_args, options) => {
  const { group, by, json, lookBack: sinceMs = USUAL_LOOK_BACK_MS.availability } = options;
  const answer = await withHistory(options, ({ db }) => availabilityOf(db, group, { sinceMs, by }));
  const text = answer.groups.map(describe).join('\n') || 'The history has no group yet.\n';
  await writeStdout(json ? `${printable(JSON.stringify(answer))}\n` : text);
  return EXIT.done;
};

function describe({ group, proxies, availability, observed, failedRequests, periods }: GroupAvailability): string {
  const name = `${printable(group)}: ${count(proxies, 'proxy', 'proxies')}`;
  if (availability === null) return `${name}, not observed in this time\n`;
  const failed = failedRequests === null ? '' : `, ${formatAvailability(failedRequests)} of requests failed`;
  const rows = periods
    .slice(periods.findIndex((period) => period.observed > 0))
    .map((period) => [
      utcText(period.from).slice(0, 16),
      formatAvailability(period.availability),
      formatAvailability(period.observed),
    ]);
  const headline = `${name}, ${formatAvailability(availability)} available, ${formatAvailability(observed)} of the time observed${failed}`;
  return `${headline}\n${columns([['FROM (UTC)', 'AVAILABLE', 'OBSERVED'], ...rows])}`;
}
