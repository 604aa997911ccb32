// The part of a report that a user can send to a vendor as evidence.
import { formatDuration } from '../../common/duration.js';
import { count, grouped } from '../../common/text.js';
import { utcText } from '../../common/time.js';
import { formatAvailability, toneOfAvailability, type Evidence, type Outage } from '../../result/availability.js';
import { markup, type Html } from './html.js';

export function availabilitySection(evidence: Evidence): Html | null {
  const { group, availability, observed, failedRequests, periods, outages, outageCount } = evidence;
  if (availability === null) return null;
  const shown = periods.slice(periods.findIndex((period) => period.observed > 0));
  const failed =
    failedRequests !== null &&
    `, and ${formatAvailability(failedRequests)} of requests failed while the proxies worked`;
  const longest = outages.length < outageCount && ` The longest ${grouped(outages.length)} are listed.`;
  return markup`<section class="card availability"><h2>Availability of ${group}: ${formatAvailability(availability)}</h2>
<p class="muted">The share of the observed time in which its proxies worked. ${formatAvailability(observed)} of the time was observed${failed}.
Time in which the checker, its network or its judges were down is not observed, and counts neither way.
The start and the end of an outage are placed midway between two checks.</p>
<div class="strip">${shown.map((period) => markup`<i class="${toneOfAvailability(period.availability)}" title="${periodCells(period).join(' · ')}"></i>`)}</div>
<details><summary>Each period</summary>${table(['From (UTC)', 'Available', 'Observed'], shown.map(periodCells))}</details>
<h2>${count(outageCount, 'outage')}</h2>${longest && markup`<p class="muted">${longest}</p>`}
${outages.length > 0 && table(['Proxy', 'From (UTC)', 'To (UTC)', 'Length', 'Cause'], outages.map(outageCells))}</section>`;
}

function periodCells({ from, availability, observed }: Evidence['periods'][number]): string[] {
  return [utcText(from).slice(0, 16), formatAvailability(availability), formatAvailability(observed)];
}

function outageCells({ proxy, from, to, isOngoing, cause }: Outage): string[] {
  return [proxy, utcText(from), isOngoing ? 'ongoing' : utcText(to), formatDuration(to - from), cause];
}

function table(titles: readonly string[], rows: readonly string[][]): Html {
  const body = rows.map((cells) => markup`<tr>${cells.map((cell) => markup`<td>${cell}</td>`)}</tr>\n`);
  return markup`<div class="scroll"><table><thead><tr>${titles.map((title) => markup`<th>${title}</th>`)}</tr></thead><tbody>${body}</tbody></table></div>`;
}
