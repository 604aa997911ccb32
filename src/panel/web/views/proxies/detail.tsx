import { useState } from 'preact/hooks';
import { messageOf } from '../../../../common/errors.js';
import type { Detail } from '../../../shapes.js';
import { call, useApi } from '../../lib/api.js';
import { ago, count, dateTime, millis, NONE, percent, printable, span } from '../../lib/format.js';
import { usePanel } from '../../lib/panel.js';
import { useThrottled } from '../../lib/time.js';
import { Badge, Problem, toneOf } from '../../parts/basics.js';
import { CloseButton, Dialog } from '../../parts/dialog.js';
import { Findings } from './findings.js';
import { Verdict } from './table.js';

const STRIP_LENGTH = 48;

export function ProxyDetail({ id, onClose }: { id: string; onClose: () => void }) {
  const { live, setup } = usePanel();
  const path = `proxies/${encodeURIComponent(id)}`;
  const { data, error, reload } = useApi<Detail>(path, useThrottled(live.pool, 1000));
  const [failure, setFailure] = useState('');
  const recheck = () => {
    setFailure('');
    call('POST', `${path}/recheck`).then(reload, (cause: unknown) => setFailure(messageOf(cause)));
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
            {!setup.readOnly && (
              <div class="actions">
                <button class="primary" onClick={recheck}>
                  Recheck
                </button>
              </div>
            )}
          </div>
          <Findings result={data.result} />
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

function Checks({ checks, verdicts, result }: Detail) {
  return (
    <section aria-label="History">
      <h3>
        History
        {verdicts > 0 && (
          <span class="muted">
            {percent(result.uptime)} up in {count(verdicts, 'check')}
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
              <td class="clipped time">{dateTime(check.at)}</td>
              <td class="clipped">
                <Verdict {...check} />
              </td>
              <td class="clipped muted wide-only">{printable(check.group ?? '')}</td>
              <td class="number">{millis(check.latencyMs)}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}
