// What the watch keeps in the history, so that it survives a restart and other processes can show it.
import { advanceRevision } from '../history/database.js';
import type { Database } from '../history/sqlite.js';
import type { AlertState, SourceState } from './watch-shapes.js';

interface Kinds {
  /** By group. */
  source: SourceState;
  /** By the digest of the rule. */
  alert: AlertState;
  /** By the digest of the address: whether it has been told that we cannot check. */
  blind: Pick<AlertState, 'trend' | 'since' | 'failingSince' | 'toldAt'>;
  /** By the digest of the address: why its last message was not delivered. */
  delivery: { error: string };
  /** By group, or by the empty text for all. */
  mute: { until: string };
}

export class States<Kind extends keyof Kinds> {
  constructor(
    private readonly db: Database,
    private readonly kind: Kind,
  ) {}

  all(): Map<string, Kinds[Kind]> {
    const rows = this.db
      .prepare<[string], [string, string]>('SELECT key, state FROM states WHERE kind = ? ORDER BY rowid')
      .raw();
    return new Map(rows.all(this.kind).map(([key, state]) => [key, JSON.parse(state) as Kinds[Kind]]));
  }

  get(key: string): Kinds[Kind] | undefined {
    return this.all().get(key);
  }

  /** Writes nothing if nothing has changed. Null deletes it. */
  set(key: string, state: Kinds[Kind] | null): void {
    const json = JSON.stringify(state);
    if (json === JSON.stringify(this.get(key) ?? null)) return;
    this.db
      .transaction(() => {
        if (state === null) this.db.prepare('DELETE FROM states WHERE kind = ? AND key = ?').run(this.kind, key);
        else
          this.db
            .prepare('INSERT INTO states VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET state = ?3')
            .run(this.kind, key, json);
        advanceRevision(this.db);
      })
      .immediate();
  }

  keepOnly(keys: readonly string[]): void {
    for (const key of this.all().keys()) if (!keys.includes(key)) this.set(key, null);
  }
}
