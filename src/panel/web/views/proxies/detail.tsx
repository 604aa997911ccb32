import { useState } from 'preact/hooks';
import { messageOf } from '../../../../common/errors.js';
import type { Detail } from '../../../shapes.js';
import { call, useApi } from '../../lib/api.js';
import { ago, millis, NONE, printable, span } from '../../lib/format.js';
import { usePanel } from '../../lib/panel.js';
import { useThrottled } from '../../lib/time.js';
import { Action } from '../../parts/action.js';
import { Badge, Problem, toneOf } from '../../parts/basics.js';
import { CloseButton, Dialog } from '../../parts/dialog.js';
import { Checks, Exits } from './checks.js';
import { CopyProxy } from './export.js';
import { Findings } from './findings.js';
import { Verdict } from './table.js';
import { Timeline } from './timeline.js';

const FORGET = {
  question: 'Forget this proxy?',
  outcome: 'Its Result and past checks are deleted, and it is no longer rechecked.',
};

export function ProxyDetail({ id, onClose }: { id: string; onClose: () => void }) {
  const { live, setup } = usePanel();
  const path = `proxies/${encodeURIComponent(id)}`;
  const { data, error, reload } = useApi<Detail>(path, useThrottled(live.pool, 1000));
  const [failure, setFailure] = useState('');
  const recheck = () => {
    setFailure('');
    call('POST', `${path}/recheck`).then(reload, (cause: unknown) => setFailure(messageOf(cause)));
  };
  const forget = async () => {
    await call('DELETE', path);
    onClose();
    return 'Deleted the proxy from the history';
  };

  return (
    <Dialog kind="drawer" label="Proxy" onClose={onClose}>
      <header>
        <h2 class="mono">{data?.result.proxy}</h2>
        <CloseButton>Close</CloseButton>
      </header>
      {(error ?? failure) && <Problem message={error ?? failure} />}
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
              {!setup.readOnly && (
                <button class="primary" onClick={recheck}>
                  Recheck
                </button>
              )}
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
