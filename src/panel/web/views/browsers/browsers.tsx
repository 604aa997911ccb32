import type { BrowsersState } from '../../../shapes.js';
import { useApi } from '../../lib/api.js';
import { ago, count, printable } from '../../lib/format.js';
import { usePanel } from '../../lib/panel.js';
import { useTicks } from '../../lib/time.js';
import { Badge, Card, Empty, Problem } from '../../parts/basics.js';
import { Screen } from './screen.js';

export function Browsers() {
  const { setup } = usePanel();
  const { data, error } = useApi<BrowsersState>('browsers', useTicks(2000));
  const problem = error ?? data?.problem;
  return (
    <>
      {problem && <Problem message={problem} />}
      <div class="split">
        {setup.vnc ? (
          <Screen isIdle={Boolean(data?.url) && !problem && data?.sessions.length === 0} />
        ) : (
          <Card title="Screen">
            <Empty title="No VNC server was named">
              Pass <code>--vnc HOST:PORT</code>, or run <code>proxybus up</code> with the browser stage, to watch Chrome
              at work.
            </Empty>
          </Card>
        )}
        <Card
          title="Sessions"
          note={data?.url && !problem && `${data.slots.used} of ${count(data.slots.total, 'slot')} in use`}
        >
          {data && <Sessions {...data} />}
        </Card>
      </div>
    </>
  );
}

function Sessions({ url, problem, sessions, slots }: BrowsersState) {
  if (!url) {
    return (
      <Empty title="No grid was named">
        Pass <code>--grid URL</code>, or run <code>proxybus up</code> with the browser stage. Without one, workers use a
        local Chrome.
      </Empty>
    );
  }
  if (problem) return <Empty title="Sessions show once the grid answers" />;
  // The grid counts a slot as used from the moment that it starts a Chrome there.
  const starting = slots.used - sessions.length;
  if (slots.used === 0)
    return <Empty title="No browser is open">The grid at {url} opens one when a job needs it.</Empty>;
  return (
    <ul class="sessions">
      {sessions.map(({ id, node, startedAt, ours, proxy }) => (
        <li key={id}>
          <div class="row">
            <span class={proxy ? 'clipped mono' : 'clipped muted'} title={printable(proxy ?? '')}>
              {printable(proxy ?? (ours ? 'idle' : "another program's session"))}
            </span>
            <Badge tone={ours ? 'ok' : 'unknown'}>{ours ? 'proxybus' : 'other'}</Badge>
          </div>
          <span class="muted">{printable(`started ${ago(startedAt)} · ${node} · ${id.slice(0, 8)}`)}</span>
        </li>
      ))}
      {starting > 0 && <li class="muted">{count(starting, 'browser is', 'browsers are')} starting</li>}
    </ul>
  );
}
