import { randomBytes } from 'node:crypto';
import type { Database } from 'better-sqlite3';
import { newGroupId } from '../pipeline/enqueue.js';
import type { Proxy } from '../proxy/proxy.js';
import type { Result } from '../result/result.js';
import { digest, keyOf, parseResult } from './row.js';

export interface SavedRun {
  /** Record the run's envelopes under this `groupid`. */
  group: string;
  resumed: boolean;
  /** Null unless this run has reached a verdict on the proxy. */
  earlierResult(proxy: Proxy): Result | null;
  finish(): void;
}

/** A run that starts afresh takes the place of any unfinished one of the same lists. */
export function beginRun(db: Database, listsKey: string, resume: boolean, onFinish: () => void): SavedRun {
  const lists = digest(listsKey);
  const unfinished = db.prepare<[Buffer], string>('SELECT groupid FROM runs WHERE lists = ?').pluck();
  const earlier = resume ? unfinished.get(lists) : undefined;
  const group = earlier ?? newGroupId() + randomBytes(2).toString('hex');
  db.transaction(() => {
    db.prepare('DELETE FROM runs WHERE lists = ?').run(lists);
    db.prepare('INSERT INTO runs VALUES (?, ?, ?)').run(group, lists, Date.now());
  }).immediate();

  const verdict = db
    .prepare<[Buffer, string], string>(
      `SELECT result FROM proxies JOIN results ON results.proxy = id
       WHERE key = ? AND EXISTS (SELECT 1 FROM checks WHERE proxy = id AND groupid = ? AND status != 'unknown')`,
    )
    .pluck();
  return {
    group,
    resumed: earlier !== undefined,
    earlierResult(proxy) {
      const text = earlier && verdict.get(keyOf(proxy), group);
      return text ? parseResult(text) : null;
    },
    finish() {
      db.prepare('DELETE FROM runs WHERE groupid = ?').run(group);
      onFinish();
    },
  };
}
