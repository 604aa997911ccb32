import { printable } from '../../lib/format.js';
import { usePanel } from '../../lib/panel.js';
import { Badge, Card } from '../../parts/basics.js';

export function Judges() {
  const { judges } = usePanel().live;
  if (judges.length === 0) return null;
  return (
    <Card
      title="Judges"
      note={`${judges.filter(({ up }) => up).length} of ${judges.length} up, as the workers see them`}
    >
      <table>
        <tbody>
          {judges.map(({ url, up, cause }) => (
            <tr key={url}>
              <td class="judge">
                <Badge tone={up ? 'ok' : 'dead'}>{up ? 'up' : 'down'}</Badge>
              </td>
              <td>
                <span class="mono">{printable(url)}</span> <span class="muted">{printable(cause ?? '')}</span>
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </Card>
  );
}
