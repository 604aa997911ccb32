import type { Detail } from '../../../shapes.js';
import { ago, bytes, count, millis } from '../../lib/format.js';

type Row = NonNullable<Detail['timeline']>['rows'][number];

const HEADINGS = { curl: 'Requests and controls', browser: 'Requests in Chrome' };
const MARKS = {
  good: { tone: 'ok', sign: '✓', name: 'succeeded' },
  failed: { tone: 'dead', sign: '✗', name: 'failed' },
  ignored: { tone: 'unknown', sign: '·', name: 'not counted' },
};

/** The latest check, request by request, in the words of `proxybus explain`. */
export function Timeline({ timeline, checks: [latest], result }: Detail) {
  if (!timeline) return null;
  const { rows, rule, tamperRule, omitted } = timeline;
  return (
    <section aria-label="Latest check">
      <h3>
        Latest check
        <span class="muted">
          {[rule && `rule: ${rule}`, tamperRule && `tamper rule: ${tamperRule}`, bytes(timeline.bytes)]
            .filter(Boolean)
            .join(' · ')}
        </span>
      </h3>
      {latest?.status === 'unknown' && result.status !== 'unknown' && (
        <p>This check, {ago(latest.at)}, reached no verdict. The findings above are from an earlier one.</p>
      )}
      {rows.length === 0 && <p class="muted">No request was sent.</p>}
      {Object.entries(HEADINGS).map(([stage, heading]) => (
        <Requests
          key={stage}
          heading={heading}
          rows={rows.filter((row) => row.stage === stage)}
          open={latest?.status !== 'ok'}
        />
      ))}
      {omitted > 0 && <p class="muted">{count(omitted, 'more request')} not shown</p>}
    </section>
  );
}

/** A check that passed has dozens of rows and needs no explaining, so they start folded away. */
function Requests({ heading, rows, open }: { heading: string; rows: Row[]; open: boolean }) {
  if (rows.length === 0) return null;
  // A control may have begun long before the check did.
  const endMs = Math.max(1, ...rows.map(({ startMs, tookMs }) => startMs + tookMs));
  const share = (ms: number) => `${(100 * Math.max(0, ms)) / endMs}%`;
  return (
    <details class="timeline" open={open}>
      <summary>
        {heading} <span class="muted">{rows.length}</span>
      </summary>
      <ol>
        {rows.map(({ startMs, tookMs, what, phases, outcome, state }, index) => (
          <li key={index} data-tone={MARKS[state].tone}>
            <b role="img" aria-label={MARKS[state].name} title={MARKS[state].name}>
              {MARKS[state].sign}
            </b>
            <div>
              <p>{what}</p>
              <p class="outcome">{outcome}</p>
              {phases && <p class="muted">{phases}</p>}
            </div>
            <div class="when muted" title={`It took ${millis(tookMs)}`}>
              at {millis(startMs)}
              <span aria-hidden>
                <i style={{ left: `min(${share(startMs)}, 100% - 2px)`, right: share(endMs - startMs - tookMs) }} />
              </span>
            </div>
          </li>
        ))}
      </ol>
    </details>
  );
}
