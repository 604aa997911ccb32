import { formatAvailability, toneOfAvailability } from '../../../../result/availability.js';
import { STATUSES } from '../../../../result/result.js';
import type { AlertView, GroupHealth, SourceState } from '../../../../watch/watch-shapes.js';
import { ago, count, dateTime, grouped, millis, printable } from '../../lib/format.js';
import { linkTo } from '../../lib/place.js';
import { Badge } from '../../parts/basics.js';

const ALERT_TONES = { ok: 'ok', pending: 'unsafe', firing: 'dead', recovering: 'unsafe', unknown: 'unknown' };

export function Vendor({ health, since }: { health: GroupHealth; since: string }) {
  const { group, availability, observed, failedRequests, latencyMs, statuses, source, alerts } = health;
  return (
    <article class="vendor" aria-label={printable(group)}>
      <header>
        <h3>{printable(group)}</h3>
        {STATUSES.filter((status) => statuses[status] > 0).map((status) => (
          <a key={status} href={linkTo('proxies', { group, status })}>
            <Badge tone={status}>{`${grouped(statuses[status])} ${status}`}</Badge>
          </a>
        ))}
        <strong data-tone={toneOfAvailability(availability)}>{formatAvailability(availability)}</strong>
      </header>
      <Strip {...health} />
      <p class="muted">
        {formatAvailability(observed)} observed · latency {millis(latencyMs)} · {formatAvailability(failedRequests)} of
        requests failed · <a href={linkTo('changes', { group, since })}>what changed</a>
      </p>
      {source && <Source {...source} />}
      <Alerts alerts={alerts} />
    </article>
  );
}

/** Each bar's height is the share of its time that was observed. */
function Strip({ periods, availability }: GroupHealth) {
  return (
    <div class="periods" role="img" aria-label={`Availability over time, ${formatAvailability(availability)} in all`}>
      {periods.map((period) => {
        const shares = `${formatAvailability(period.availability)} available, ${formatAvailability(period.observed)} observed`;
        return (
          <span
            key={period.from}
            title={`${dateTime(period.from)}: ${period.availability === null ? 'not observed' : shares}`}
          >
            <i
              data-tone={toneOfAvailability(period.availability)}
              style={{ height: `${period.observed && Math.max(15, 100 * period.observed)}%` }}
            />
          </span>
        );
      })}
    </div>
  );
}

function Source({ list, fetchedAt, syncedAt, proxies, skipped, error }: SourceState) {
  const read = syncedAt ? `${count(proxies, 'proxy', 'proxies')}, read ${ago(syncedAt)}` : 'never read whole';
  return (
    <p class="state">
      <Badge tone={error ? 'dead' : fetchedAt ? 'ok' : 'unknown'}>{error ? 'source failed' : 'source'}</Badge>
      <span>
        {printable(
          [error ?? list, read, skipped > 0 && `${count(skipped, 'line')} skipped`].filter(Boolean).join(' · '),
        )}
      </span>
    </p>
  );
}

export function Alerts({ alerts }: { alerts: AlertView[] }) {
  return (
    <>
      {alerts.map(({ state, text, failingSince, mutedUntil, undelivered, error, notify }, index) => {
        const notes = [
          text,
          failingSince && `since ${dateTime(failingSince)}`,
          mutedUntil && `muted until ${dateTime(mutedUntil)}`,
          error && `${count(undelivered, 'message')} not delivered to ${notify}: ${error}`,
        ];
        return (
          <p key={index} class="state">
            <Badge tone={ALERT_TONES[state]}>{`alert ${state}`}</Badge>
            <span>{printable(notes.filter(Boolean).join(' · '))}</span>
          </p>
        );
      })}
    </>
  );
}
