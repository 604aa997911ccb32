import type { Leases as Answer } from '../../shapes.js';
import { call, useApi } from '../lib/api.js';
import { count, NONE, printable, span } from '../lib/format.js';
import { linkTo } from '../lib/place.js';
import { useTicks } from '../lib/time.js';
import { Action } from '../parts/action.js';
import { Card, Empty, Problem } from '../parts/basics.js';
import { ProxyName } from '../parts/proxy-name.js';

const MOST_SHOWN = 200;
const ASK = {
  question: 'End this lease?',
  outcome: 'Its holder may still be using the proxy, and another program can then get it.',
};

export function Leases() {
  const { data, error, reload } = useApi<Answer>(`pool/leases?limit=${MOST_SHOWN}`, useTicks(2000));
  const { items = [], total = 0 } = data ?? {};
  const end = (lease: string) =>
    call('DELETE', `pool/leases/${lease}`)
      .then(reload)
      .then(() => 'The lease has ended');
  return (
    <Card
      title="Leases"
      note={data && `${count(total, 'lease')}${total > items.length ? `; these ${items.length} end first` : ''}`}
    >
      {error && <Problem message={error} />}
      {data && total === 0 && (
        <Empty title="No proxy is leased">
          A program takes one for itself with <code>POST /api/pool/leases</code>.
        </Empty>
      )}
      {total > 0 && (
        <div class="scrolling">
          <table class="leases">
            <thead>
              <tr>
                <th>Proxy</th>
                <th class="wide-only">Exit</th>
                <th>Scope and key</th>
                <th class="number">Ends in</th>
                <th aria-label="End" />
              </tr>
            </thead>
            <tbody>
              {items.map((item) => (
                <tr key={item.lease}>
                  <td class="mono">
                    <a href={linkTo('proxies', { open: String(item.id) })}>
                      <ProxyName item={item} among={items} />
                    </a>
                  </td>
                  <td class="wide-only">{item.rotating ? 'rotating' : (item.exitIp ?? NONE)}</td>
                  <td class="holder">{printable([item.scope, item.key].filter(Boolean).join(' · ')) || NONE}</td>
                  <td class="number">{span(Math.max(0, Date.parse(item.expiresAt) - Date.now()))}</td>
                  <td class="number">
                    <Action run={() => end(item.lease)} ask={ASK}>
                      End
                    </Action>
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
    </Card>
  );
}
