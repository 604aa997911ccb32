import { formatAvailability } from '../../../../result/availability.js';
import type { Detail } from '../../../shapes.js';
import { count, dateTime, millis, printable, span } from '../../lib/format.js';
import { Verdict } from './table.js';

const STRIP_LENGTH = 48;
const MAX_EXITS = 10;

/** How long the proxy kept each address, which is what a sticky session promises. */
export function Exits({ exits, result }: Detail) {
  if (exits.length < 2 && (exits[0]?.checks ?? 0) < 2) return null;
  return (
    <section aria-label="Exit addresses">
      <h3>
        Exit addresses
        {exits.length > MAX_EXITS && <span class="muted">the last {MAX_EXITS}</span>}
      </h3>
      {result.rotating && <p class="muted">It rotates, so checks in a row may have seen one address by chance.</p>}
      <table>
        <tbody>
          {exits.slice(0, MAX_EXITS).map(({ exitIp, from, to, checks }) => (
            <tr key={from}>
              <td class="clipped time wide-only">{dateTime(from)}</td>
              <td class="mono">{printable(exitIp)}</td>
              <td class="number kept">
                {checks === 1
                  ? 'seen once'
                  : `kept for ${span(Date.parse(to) - Date.parse(from))}, ${count(checks, 'check')}`}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}

export function Checks({ checks, result }: Detail) {
  return (
    <section aria-label="History">
      <h3>
        History
        {result.availability !== null && (
          <span class="muted">
            available {formatAvailability(result.availability)} of the time, with {formatAvailability(result.observed)}{' '}
            observed
          </span>
        )}
      </h3>
      {checks.length === 0 && <p class="muted">Its checks are older than the retention.</p>}
      {checks.length > 1 && (
        <div class="strip" aria-hidden>
          {checks.slice(0, STRIP_LENGTH).map(({ at, status }, index) => (
            <span key={index} data-tone={status} title={`${dateTime(at)}: ${status}`} />
          ))}
        </div>
      )}
      <table>
        <tbody>
          {checks.map((check, index) => (
            <tr key={index}>
              <td class="time">{dateTime(check.at)}</td>
              <td class="verdict">
                <Verdict {...check} />
              </td>
              <td class="clipped muted wide-only">
                {printable([check.group, check.vantage].filter(Boolean).join(' · '))}
              </td>
              <td class="number">{millis(check.latencyMs)}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}
