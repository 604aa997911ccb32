// Messages wait in the history until their address has taken them.
import { randomUUID } from 'node:crypto';
import { backoffMs } from '../../common/async.js';
import type { Log } from '../../common/log.js';
import { repeat } from '../../common/repeat.js';
import { advanceRevision } from '../../history/database.js';
import type { Database } from '../../history/sqlite.js';
import { States } from '../states.js';
import type { Letter, Message } from './message.js';
import { mutedUntil } from './mutes.js';
import { originOf, type Rule } from './rule.js';
import { send } from './send.js';

const IDLE_MS = 250;
/** Slack and Telegram take one message a second. */
const BETWEEN_MESSAGES_MS = 1000;
const RETRY_MS = { first: 1000, longest: 30_000 };

export function letterOf(message: Message): Letter {
  return { id: `msg_${randomUUID()}`, message };
}

export class Outbox {
  constructor(private readonly db: Database) {}

  /** Call it in the transaction that changes the rule's state. */
  add(address: string, message: Message): void {
    this.db.prepare('INSERT INTO outbox VALUES (NULL, ?, ?)').run(address, JSON.stringify(letterOf(message)));
  }

  /** Oldest first. */
  waitingFor(address: string): { row: number; letter: Letter }[] {
    return this.db
      .prepare<[string], { id: number; message: string }>(
        'SELECT id, message FROM outbox WHERE address = ? ORDER BY id',
      )
      .all(address)
      .map(({ id, message }) => ({ row: id, letter: JSON.parse(message) as Letter }));
  }

  remove(row: number): void {
    this.db
      .transaction(() => {
        this.db.prepare('DELETE FROM outbox WHERE id = ?').run(row);
        advanceRevision(this.db);
      })
      .immediate();
  }

  /** Returns how many messages were for addresses that are no longer in the settings. */
  keepOnly(addresses: readonly string[]): number {
    return this.db
      .prepare('DELETE FROM outbox WHERE address NOT IN (SELECT value FROM json_each(?))')
      .run(JSON.stringify(addresses)).changes;
  }
}

/**
 * Delivers one address's messages in order, until the signal aborts. A post that is under way is finished, so that it
 * is not repeated.
 */
export async function keepDelivering(rule: Rule, db: Database, log: Log, signal: AbortSignal): Promise<void> {
  const [outbox, errors] = [new Outbox(db), new States(db, 'delivery')];
  let failures = 0;
  let deliveredId: string | undefined;

  async function deliverNext(): Promise<number> {
    const next = outbox.waitingFor(rule.address).find(({ letter }) => mutedUntil(db, letter.message.group) === null);
    if (!next) return IDLE_MS;
    // If the history could not be written last time, the message is still there.
    const failure = next.letter.id === deliveredId ? null : await send(next.letter, rule);
    if (failure) {
      if (failures++ === 0)
        log.warn({}, `an alert for ${originOf(rule)} is not delivered yet: ${failure.error}; trying again`);
      errors.set(rule.address, { error: failure.error });
      return Math.max(failure.waitMs ?? 0, backoffMs(failures, RETRY_MS.first, RETRY_MS.longest));
    }
    [failures, deliveredId] = [0, next.letter.id];
    outbox.remove(next.row);
    errors.set(rule.address, null);
    return BETWEEN_MESSAGES_MS;
  }

  await repeat(deliverNext, { everyMs: RETRY_MS.longest, whileFailing: 'alerts are waiting', log, signal });
}
