import { printable } from '../../lib/format.js';
import { usePanel } from '../../lib/panel.js';
import { Card } from '../../parts/basics.js';

export function Workers() {
  const { namedWorkers } = usePanel().live;
  if (namedWorkers.length === 0) return null;
  return (
    <Card title="Workers" note="each with its machine, and the vantage that it checks from">
      <table aria-label="Workers">
        <tbody>
          {namedWorkers.map(({ stage, machine, pid, vantage }, index) => (
            <tr key={index}>
              <td class="clipped">{printable(stage)}</td>
              <td class="clipped">
                <span class="mono">{printable(machine)}</span> <span class="muted">process {pid}</span>
              </td>
              <td class="clipped">{printable(vantage ?? '')}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </Card>
  );
}
