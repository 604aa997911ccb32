import { iso } from '../../common/time.js';
import type { Database } from '../../history/sqlite.js';
import { States } from '../states.js';

const ALL_GROUPS = '';

/** With no group, it holds back every message. */
export function mute(db: Database, group: string | undefined, forMs: number): string {
  const until = iso(Date.now() + forMs);
  new States(db, 'mute').set(group ?? ALL_GROUPS, { until });
  return until;
}

/** With no group, it ends every mute. */
export function unmute(db: Database, group: string | undefined): void {
  const mutes = new States(db, 'mute');
  if (group === undefined) mutes.keepOnly([]);
  else mutes.set(group, null);
}

/** Null unless the group's messages are held back now. */
export function mutedUntil(db: Database, group: string | null | undefined): string | null {
  const mutes = new States(db, 'mute').all();
  const ends = [ALL_GROUPS, group ?? ALL_GROUPS].flatMap((key) => mutes.get(key)?.until ?? []);
  return (
    ends
      .filter((end) => Date.parse(end) > Date.now())
      .sort()
      .at(-1) ?? null
  );
}
