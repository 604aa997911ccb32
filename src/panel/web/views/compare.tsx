import { compare, sharedExitRows } from '../../../result/comparison.js';
import { overallAnswer } from '../../../result/overall.js';
import type { Comparison, StoredGroups } from '../../shapes.js';
import { useApi } from '../lib/api.js';
import { printable } from '../lib/format.js';
import { usePanel } from '../lib/panel.js';
import { linkTo, setParams, type Params } from '../lib/place.js';
import { useThrottled } from '../lib/time.js';
import { Card, Empty, Problem, Toggle } from '../parts/basics.js';

const MAX_OFFERED = 30;
/** As many as the API takes. */
const MAX_COMPARED = 10;
/** Each comparison reads every working proxy of its groups. */
const REFRESH_MS = 10_000;

export function Compare({ params }: { params: Params }) {
  const version = useThrottled(usePanel().live.pool, REFRESH_MS);
  const stored = useApi<StoredGroups>('pool/groups', version).data?.items ?? [];
  // Not split at commas, since a group's name may hold one.
  const asked = params.groups?.split('\n') ?? [];
  const query = new URLSearchParams(asked.map((id) => ['group', id])).toString();
  const { data, error } = useApi<Comparison>(`pool/compare?${query}`, version);
  const shown = asked.length > 0 ? asked : [...new Set(data?.groups.map(({ id }) => id))];
  const offered = new Set([...stored.slice(0, MAX_OFFERED).map(({ id }) => id), ...shown]);
  const show = (id: string, on: boolean) => {
    const groups = on ? [...shown, id].slice(-MAX_COMPARED) : shown.filter((other) => other !== id);
    setParams({ groups: groups.join('\n') });
  };

  return (
    <Card title="Groups side by side" note="by each proxy's latest Result; the best figure is green">
      <div class="toggles" role="group" aria-label="Groups to compare">
        {[...offered].map((id) => (
          <Toggle key={id} on={shown.includes(id)} onChange={(on) => show(id, on)}>
            {printable(id)}
          </Toggle>
        ))}
      </div>
      {error ? <Problem message={error} /> : data ? <Table {...data} /> : <Empty title="Reading the history…" />}
    </Card>
  );
}

function Table({ groups }: Comparison) {
  if (groups.length === 0) {
    return (
      <Empty title="The history has no group yet">
        <a href={linkTo('pipeline')}>Queue</a> each vendor's list under a group name of its own, and compare them here.
      </Empty>
    );
  }
  const named = groups.map((group) => ({
    ...group,
    name: printable(group.vantage ? `${group.id} · ${group.vantage}` : group.id),
  }));
  const rows = [...compare(groups.map(({ figures }) => figures)), ...sharedExitRows(named)];
  const answer = overallAnswer(named);
  return (
    <>
      {answer && <p class="answer">{answer}</p>}
      <div class="comparison scrolling">
        <table>
          <thead>
            <tr>
              <th />
              {named.map(({ id, vantage, name }, index) => (
                <th key={index} class="number">
                  <a href={linkTo('proxies', { group: id, vantage })}>{name}</a>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map(({ title, cells }) => (
              <tr key={title}>
                <th scope="row">{title}</th>
                {cells.map(({ text, best }, index) => (
                  <td key={index} class="number">
                    {best ? <b>{text}</b> : text}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </>
  );
}
