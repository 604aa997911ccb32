import { UNIT_MS } from '../common/duration.js';
import { groupAvailabilityOf, type Range } from '../history/availability-sums.js';
import type { Database } from '../history/sqlite.js';
import type { GroupAvailability } from '../result/availability.js';
import { notableGroups } from './group-health.js';

/** How far each view looks back unless it is told. */
export const USUAL_LOOK_BACK_MS = { availability: 7 * UNIT_MS.d, changes: UNIT_MS.d };

/** Of one group, or of all. */
export async function availabilityOf(
  db: Database,
  group: string | undefined,
  range: Range,
): Promise<{ groups: GroupAvailability[] }> {
  const groups = [];
  for (const id of group === undefined ? notableGroups(db, Infinity) : [group])
    groups.push(await groupAvailabilityOf(db, id, range));
  return { groups };
}
