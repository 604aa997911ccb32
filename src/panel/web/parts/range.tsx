import { setParams } from '../lib/place.js';
import { Toggle } from './basics.js';

const RANGES = { '1d': 'Day', '7d': 'Week', '30d': 'Month' };

/** Chooses how far a view looks back. */
export function RangeChoice({ since }: { since: string }) {
  return (
    <div class="row" role="group" aria-label="Time">
      {Object.entries(RANGES).map(([value, title]) => (
        <Toggle key={value} on={since === value} onChange={() => setParams({ since: value })}>
          {title}
        </Toggle>
      ))}
    </div>
  );
}
