import { REVEAL_TONES, revealsOf } from '../../../../result/reveals.js';
import type { Item } from '../../../shapes.js';
import { printable } from '../../lib/format.js';
import { Badge, Facts } from '../../parts/basics.js';

export function Reveals({ result }: { result: Item }) {
  if (result.protocols.length === 0) return null;
  return (
    <section aria-label="What it reveals">
      <h3>What it reveals</h3>
      <Facts
        of={revealsOf(result).map(({ topic, state, why }) => [
          topic,
          <>
            <Badge tone={REVEAL_TONES[state]}>{state}</Badge> <span class="muted">{printable(why)}</span>
          </>,
        ])}
      />
    </section>
  );
}
