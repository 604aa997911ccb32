import { STATUSES } from '../../../../result/result.js';
import type { Group } from '../../../shapes.js';
import { grouped, percent, printable } from '../../lib/format.js';
import { usePanel } from '../../lib/panel.js';
import { linkTo } from '../../lib/place.js';
import { Card, Empty } from '../../parts/basics.js';
import { ANY_STATUS } from '../proxies/filters.js';

const FIGURES = [...STATUSES, 'waiting', 'total'] as const;

export function Groups() {
  const { groups, counting, problem } = usePanel().live;
  return (
    <Card title="Groups" note={counting && 'counting…'}>
      {groups.length === 0 ? (
        <Empty title={problem ? 'Groups show once beanstalkd answers' : 'No list is on the queue'}>
          Each list that is queued here or with <code>givethejob</code> becomes a group.
        </Empty>
      ) : (
        <table class="groups">
          <thead>
            <tr>
              <th>Group</th>
              <th class="progress">Progress</th>
              {FIGURES.map((name) => (
                <th key={name} class="number">
                  <span class={name === 'waiting' || name === 'total' ? undefined : 'dotted'} data-tone={name}>
                    {name}
                  </span>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {groups.map((group) => (
              <Row key={group.id} group={group} />
            ))}
          </tbody>
        </table>
      )}
    </Card>
  );
}

function Row({ group }: { group: Group }) {
  const name = printable(group.id ?? '(none)');
  const done = group.total - group.waiting;
  return (
    <tr>
      <td>{name}</td>
      <td>
        <div class="row">
          <div class="meter" role="progressbar" aria-label={name} aria-valuenow={done} aria-valuemax={group.total}>
            {STATUSES.map((status) => (
              <span key={status} data-tone={status} style={{ width: `${(100 * group[status]) / group.total}%` }} />
            ))}
          </div>
          <span class="share muted">{group.waiting === 0 ? 'done' : percent(done / group.total)}</span>
        </div>
      </td>
      {FIGURES.map((figure) => (
        <td key={figure} class="number" data-name={figure} data-zero={group[figure] === 0}>
          <Count group={group} figure={figure} />
        </td>
      ))}
    </tr>
  );
}

/** Leads to the proxies that it counts. Those that wait are not in the history yet. */
function Count({ group, figure }: { group: Group; figure: (typeof FIGURES)[number] }) {
  const text = grouped(group[figure]);
  if (group.id === null || group[figure] === 0 || figure === 'waiting') return text;
  const status = figure === 'total' ? ANY_STATUS : figure;
  return (
    <a href={linkTo('proxies', { group: group.id, status })} aria-label={`${text} ${figure}`}>
      {text}
    </a>
  );
}
