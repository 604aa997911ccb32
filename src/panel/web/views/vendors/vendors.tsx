import type { Vendors as Answer } from '../../../shapes.js';
import { queryOf, useApi } from '../../lib/api.js';
import { usePanel } from '../../lib/panel.js';
import { linkTo, type Params } from '../../lib/place.js';
import { useThrottled } from '../../lib/time.js';
import { Card, Empty, Problem } from '../../parts/basics.js';
import { RangeChoice } from '../../parts/range.js';
import { Alerts, Vendor } from './vendor.js';

const REFRESH_MS = 5000;

export function Vendors({ params: { since = '7d' } }: { params: Params }) {
  const { live } = usePanel();
  const query = queryOf({ since, by: since === '30d' ? 'day' : 'hour' });
  const { data, error } = useApi<Answer>(`vendors${query}`, useThrottled(live.pool, REFRESH_MS));
  return (
    <>
      {live.problem && <Problem message={live.problem} />}
      <Card
        title="Vendors"
        note="the share of time that each group's proxies worked"
        actions={<RangeChoice since={since} />}
      >
        {error && <Problem message={error} />}
        {data?.groups.length === 0 && (
          <Empty title="No group is watched yet">
            <a href={linkTo('pipeline')}>Queue a list</a>, or name a vendor's list under <code>sources</code> in{' '}
            <code>proxybus.config.json</code>.
          </Empty>
        )}
        {data && data.alerts.length > 0 && (
          <article class="vendor" aria-label="All groups">
            <h3>All groups</h3>
            <Alerts alerts={data.alerts} />
          </article>
        )}
        {data?.groups.map((health) => (
          <Vendor key={health.group} health={health} since={since} />
        ))}
      </Card>
    </>
  );
}
