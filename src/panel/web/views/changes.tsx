import { describeEvent, type ChangeEvent } from '../../../result/event.js';
import type { Events, StoredGroups } from '../../shapes.js';
import { queryOf, useApi } from '../lib/api.js';
import { dateTime, printable } from '../lib/format.js';
import { usePanel } from '../lib/panel.js';
import { linkTo, setParams, type Params } from '../lib/place.js';
import { useThrottled } from '../lib/time.js';
import { Badge, Card, Empty, Problem } from '../parts/basics.js';
import { RangeChoice } from '../parts/range.js';

const MOST_SHOWN = 300;
const REFRESH_MS = 4000;
const TONES: Partial<Record<ChangeEvent['type'], string>> = {
  ...{ up: 'ok', resolved: 'ok', added: 'accent', unsafe: 'unsafe', blind: 'unsafe' },
  ...{ down: 'dead', alert: 'dead', 'source-failed': 'dead' },
};

export function Changes({ params: { group, since = '1d' } }: { params: Params }) {
  const version = useThrottled(usePanel().live.pool, REFRESH_MS);
  const { data, error } = useApi<Events>(
    `events${queryOf({ group, since, newest: 'true', limit: String(MOST_SHOWN) })}`,
    version,
  );
  const stored = useApi<StoredGroups>('pool/groups').data?.items ?? [];
  const groups = new Set([...(group ? [group] : []), ...stored.map(({ id }) => id)]);
  const actions = (
    <>
      <select
        aria-label="Group"
        value={group ?? ''}
        onChange={({ currentTarget }) => setParams({ group: currentTarget.value })}
      >
        <option value="">All groups</option>
        {[...groups].map((id) => (
          <option key={id} value={id}>
            {printable(id)}
          </option>
        ))}
      </select>
      <RangeChoice since={since} />
    </>
  );
  return (
    <Card
      title="Changes"
      note={data?.items.length === MOST_SHOWN ? `the last ${MOST_SHOWN}; proxybus changes prints all` : 'newest first'}
      actions={actions}
    >
      {error && <Problem message={error} />}
      {data?.items.length === 0 && <Empty title="Nothing changed in this time" />}
      <ul class="events">
        {data?.items.toReversed().map((event) => (
          <Change key={event.id} event={event} />
        ))}
      </ul>
    </Card>
  );
}

function Change({ event }: { event: ChangeEvent }) {
  const { at, type, group, proxy, proxyId, label } = event;
  return (
    <li>
      <time class="muted" dateTime={at}>
        {dateTime(at)}
      </time>
      <span>
        <Badge tone={TONES[type] ?? 'unknown'}>{type}</Badge>
      </span>
      <p>
        {group && <b>{printable(group)} </b>}
        {label && `${printable(label)} `}
        {proxy && (
          <a class="mono" href={linkTo('proxies', { open: String(proxyId) })}>
            {printable(proxy)}
          </a>
        )}{' '}
        <span class="muted">{printable(describeEvent(event))}</span>
      </p>
    </li>
  );
}
