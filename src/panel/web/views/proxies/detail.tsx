import type { Detail } from '../../../shapes.js';
import { call, useApi } from '../../lib/api.js';
import { ago, millis, NONE, printable, span } from '../../lib/format.js';
import { usePanel } from '../../lib/panel.js';
import { linkTo } from '../../lib/place.js';
import { useThrottled } from '../../lib/time.js';
import { Action } from '../../parts/action.js';
import { Badge, Problem, toneOf } from '../../parts/basics.js';
import { CloseButton, Dialog } from '../../parts/dialog.js';
import { Checks, Exits } from './checks.js';
import { CopyProxy } from './export.js';
import { ANY_STATUS } from './filters.js';
import { Findings } from './findings.js';
import { Verdict } from './table.js';
import { Timeline } from './timeline.js';

const FORGET = {
  question: 'Forget this proxy?',
  outcome: 'Its Result and past checks are deleted, and it is no longer rechecked.',
};

interface DetailProps {
  id: string;
  onClose: () => void;
  onForgotten: () => void;
}

export function ProxyDetail({ id, onClose, onForgotten }: DetailProps) {
  const { live } = usePanel();
  const path = `proxies/${encodeURIComponent(id)}`;
  const { data, error, reload } = useApi<Detail>(path, useThrottled(live.pool, 1000));
  const recheck = () =>
    call('POST', `${path}/recheck`)
      .then(reload)
      .then(() => 'Queued its recheck');
  const forget = async () => {
    await call('DELETE', path);
    onForgotten();
    onClose();
    return 'Deleted the proxy from the history';
  };

  return (
    <Dialog kind="drawer" label="Proxy" onClose={onClose}>
      <header>
        <h2 class="mono">{data?.result.proxy}</h2>
        <CloseButton>Close</CloseButton>
      </header>
      {error && <Problem message={error} />}
      {data && (
        <>
          <div class="row">
            <Verdict {...data.result} />
            <span class="muted">
              {[`checked ${ago(data.result.checkedAt)}`, scheduleOf(data)].filter(Boolean).join(' · ')}
            </span>
            <div class="actions">
              <CopyProxy item={data.result} />
              <Action run={forget} ask={FORGET}>
                Forget
              </Action>
              <Action primary run={recheck}>
                Recheck
              </Action>
            </div>
          </div>
          {data.result.reportedAt && (
            <Problem
              message={`a program reported it ${ago(data.result.reportedAt)}. It is not picked until a check has passed.`}
            />
          )}
          {data.result.retiredAt && (
            <Problem
              message={`its list withdrew it ${ago(data.result.retiredAt)}. It is no longer checked, picked or exported.`}
            />
          )}
          <Groups {...data} />
          <Findings result={data.result} />
          <Exits {...data} />
          <Timeline {...data} />
          <Route route={data.route} />
          <Checks {...data} />
        </>
      )}
    </Dialog>
  );
}

function scheduleOf({ recheck, nextCheckAt }: Detail): string {
  if (recheck === 'queued') return 'recheck queued';
  if (recheck === 'dropped') return 'no longer rechecked';
  const waitMs = Date.parse(nextCheckAt ?? '') - Date.now();
  return recheck === 'off' ? '' : waitMs > 0 ? `next in ${span(waitMs)}` : 'recheck due';
}

function Groups({ groups }: Detail) {
  if (groups.length === 0) return null;
  return (
    <div class="row" role="group" aria-label="Groups">
      <span class="muted">{groups.length > 1 ? 'Groups' : 'Group'}</span>
      {groups.map((group) => (
        <a key={group} href={linkTo('proxies', { group, status: ANY_STATUS })}>
          {printable(group)}
        </a>
      ))}
    </div>
  );
}

function Route({ route }: Pick<Detail, 'route'>) {
  if (route.length === 0) return null;
  return (
    <section aria-label="Route">
      <h3>Route</h3>
      <table>
        <tbody>
          {route.map(({ tube, outcome, detail, worker, duration }, index) => (
            <tr key={index}>
              <td class="clipped word">{printable(tube ?? NONE)}</td>
              <td class="clipped word">
                <Badge tone={toneOf(outcome)}>{printable(outcome ?? NONE)}</Badge>
              </td>
              <td class="muted">{printable(detail ?? worker ?? '')}</td>
              <td class="number">{millis(duration && duration * 1000)}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}
