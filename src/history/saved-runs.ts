import { randomBytes } from 'node:crypto';
import { newGroupId } from '../bus/group-id.js';
import { keyed } from '../common/secret.js';
import type { Proxy } from '../proxy/proxy.js';
import type { Result } from '../result/result.js';
import { digest, keyOf, parseResult } from './row.js';
import type { Database } from './sqlite.js';

export interface SavedRun {
  /** A name for the run, which stays when it is resumed. */
  group: string;
  resumed: boolean;
  /** Null unless the proxy has had a verdict since the run first began. */
  earlierResult(proxy: Proxy): Result | null;
  finish(): void;
}

interface Start {
  group: string;
  at: number;
}

/** A run that starts afresh takes the place of any unfinished one of the same lists. */
export function beginRun(db: Database, listsKey: string, resume: boolean): SavedRun {
  const lists = keyed(digest(listsKey));
  const unfinished = db.prepare<[Buffer], Start>('SELECT groupid AS "group", at FROM runs WHERE lists = ?');
  const earlier = resume ? unfinished.get(lists) : undefined;
  const { group, at } = earlier ?? { group: newGroupId() + randomBytes(2).toString('hex'), at: Date.now() };
  db.transaction(() => {
    db.prepare('DELETE FROM runs WHERE lists = ?').run(lists);
    db.prepare('INSERT INTO runs VALUES (?, ?, ?)').run(group, lists, at);
  }).immediate();

  // By time and not by group: with --queue, a history worker may be the first to store a result.
  const verdict = db
    .prepare<[Buffer, number], string>(
      `SELECT result FROM proxies JOIN results ON proxy = id WHERE key = ? AND status != 'unknown' AND checked >= ?`,
    )
    .pluck();
  return {
    group,
    resumed: earlier !== undefined,
    earlierResult(proxy) {
      const text = earlier && verdict.get(keyOf(proxy), at);
      return text ? parseResult(text) : null;
    },
    finish() {
      db.prepare('DELETE FROM runs WHERE groupid = ?').run(group);
    },
  };
}
