import { browsersForThisMachine } from '../browser/capacity.js';
import type { Settings } from '../settings/schema.js';

export interface ChromePlan {
  /** On the grid, in all. */
  sessions: number;
  perWorker: number;
  mostWorkers: number;
}

/**
 * How the browser workers share the machine. `--browsers` counts for each worker. Without it, the machine's capacity is
 * split among as few workers as `--min-workers` allows, since one more would bring no more Chromes. Each worker needs a
 * Chrome, so there are never more workers than that capacity.
 */
export function planChromes(
  { browsers, minWorkers, maxWorkers }: Pick<Settings, 'browsers' | 'minWorkers' | 'maxWorkers'>,
  capacity = browsersForThisMachine(),
): ChromePlan {
  if (browsers !== undefined) return { sessions: browsers * maxWorkers, perWorker: browsers, mostWorkers: maxWorkers };
  const mostWorkers = Math.min(capacity, Math.max(1, minWorkers));
  return { sessions: capacity, perWorker: Math.floor(capacity / mostWorkers), mostWorkers };
}
