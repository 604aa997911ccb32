// Brings a group in step with a list.
import { proxyUrl, type Proxy } from '../proxy/proxy.js';
import { blankResult, usableProxy } from '../result/result.js';
import { advanceRevision } from './database.js';
import { createEventWriter } from './events.js';
import { Members, type Pace } from './members.js';
import { keyOf, parseResult, ROW_COLUMNS, rowOf, writeResult } from './row.js';
import type { Database } from './sqlite.js';

export interface SyncOptions {
  /** False if the list may lack some of its proxies. Nothing is then withdrawn. */
  isWhole: boolean;
  /** Whether new proxies are marked for the scheduler to check. Otherwise the caller queues them. */
  schedules: boolean;
}

export interface Synced {
  added: number;
  retired: number;
  /** New entries that took over the past of a withdrawn one. */
  inherited: number;
}

type Member = Pick<Proxy, (typeof LIST_REMARKS)[number]> & {
  id: number;
  key: string;
  address: string;
  withdrawn: number | null;
};

/** What a list may change about a proxy that stays the same proxy. */
const LIST_REMARKS = ['label', 'claimedCountry', 'listedAs'] as const;
/** Each batch is a transaction of its own, so that a long list does not keep the workers from writing. */
const BATCH = 1000;

export class Rosters {
  readonly #sql;
  readonly #members;
  readonly #addEvent;

  constructor(private readonly db: Database) {
    this.#sql = prepare(db);
    this.#members = new Members(db);
    this.#addEvent = createEventWriter(db);
  }

  /** Says which groups have a source. Any other goes back to the usual backoff. */
  setPaces(paces: ReadonlyMap<string, Pace>): void {
    const before = new Map(this.#sql.paces.all());
    for (const group of new Set([...before.keys(), ...paces.keys()])) {
      if (before.get(group) === paces.get(group)) continue;
      this.#inBatches([group], () => {
        this.#sql.setPace.run(group, paces.get(group) ?? null);
        for (const id of this.#sql.memberIds.all(group)) this.#members.refresh(id);
      });
    }
  }

  /** A sync that is cut off leaves a part of its changes, and the next one makes the rest. */
  sync(group: string, proxies: readonly Proxy[], { isWhole, schedules }: SyncOptions): Synced {
    const at = Date.now();
    const listed = new Map(proxies.map((proxy) => [keyOf(proxy).toString('hex'), proxy]));
    const members = new Map(this.#sql.members.all(group).map((member) => [member.key, member]));
    const joining = [...listed].filter(([key]) => members.get(key)?.withdrawn !== null).map(([, proxy]) => proxy);
    const unlisted = isWhole ? [...members.values()].filter(({ key }) => !listed.has(key)) : [];
    const heirs = heirsOf(
      unlisted,
      joining.filter((proxy) => this.#sql.idOf.get(keyOf(proxy)) === undefined),
    );
    const forebears = new Set(heirs.values());
    const leaving = unlisted.filter((member) => member.withdrawn === null && !forebears.has(member));
    const renamed = [...members.values()].flatMap((member) => {
      const proxy = listed.get(member.key);
      const isSame = LIST_REMARKS.every((name) => (proxy?.[name] ?? null) === member[name]);
      return proxy && !isSame ? [{ id: member.id, proxy }] : [];
    });

    if (isWhole) this.#sql.noteSync.run(group, at);
    this.#inBatches(renamed, ({ id, proxy }) => this.#relist(id, proxy));
    this.#inBatches(joining, (proxy) => {
      const forebear = heirs.get(proxy);
      const id =
        (forebear && this.#inherit(forebear.id, proxy, group)) ??
        this.#sql.idOf.get(keyOf(proxy)) ??
        this.#insert(proxy, at);
      this.#members.add(id, group, at);
      if (schedules) this.#sql.want.run(at, id);
      if (forebear?.withdrawn !== null) this.#addEvent({ at, type: 'added', group, proxy: id });
    });
    this.#inBatches(leaving, ({ id }) => {
      this.#members.withdraw(id, group, at);
      this.#addEvent({ at, type: 'retired', group, proxy: id });
    });
    return { added: joining.length - heirs.size, retired: leaving.length, inherited: heirs.size };
  }

  #insert(proxy: Proxy, at: number): number {
    const result = { ...blankResult(proxy), sentTo: proxy.sentTo };
    // This blank Result has the time 0, so any real one replaces it.
    const id = Number(this.#sql.insert.run(keyOf(proxy), ...rowOf(result, 0), at, at).lastInsertRowid);
    this.#sql.addResult.run(id, writeResult(result));
    if (proxy.sentTo) this.#sql.putVantage.run(proxy.sentTo);
    return id;
  }

  /**
   * Moves an entry's past to its new login or scheme, and returns the entry. Undefined if the old one was deleted
   * meanwhile.
   */
  #inherit(old: number, proxy: Proxy, group: string): number | undefined {
    if (!this.#sql.result.get(old) || this.#sql.idOf.get(keyOf(proxy)) !== undefined) return undefined;
    if (this.#sql.isHeldElsewhere.get(old, group)) {
      // The other group keeps the old entry, so the past is copied.
      const id = this.#insert(proxy, Date.now());
      for (const step of this.#sql.copyPast) step.run(id, old);
      this.#sql.moveMember.run(id, old, group);
      this.#members.refresh(old);
      return id;
    }
    // A check with the old login may still be under way, and must not bring it back.
    this.#sql.forgetKey.run(Date.now(), old);
    this.#sql.releaseClaims.run(old);
    this.#sql.setKey.run(keyOf(proxy), old);
    this.#relist(old, proxy);
    return old;
  }

  /** Puts what the list says into the proxy's latest Result. */
  #relist(id: number, { scheme, pass, label = null, claimedCountry = null, listedAs }: Proxy): void {
    const stored = this.#sql.result.get(id);
    if (!stored) return;
    const before = parseResult(stored.result);
    const protocols = scheme === before.scheme ? before.protocols : [];
    const result = { ...before, scheme, pass, protocols, label, claimedCountry, listedAs };
    result.proxy = proxyUrl(usableProxy(result));
    this.#sql.setResult.run(writeResult(result), id);
    this.#sql.setRow.run(...rowOf(result, stored.checked), id);
  }

  #inBatches<Item>(items: readonly Item[], change: (item: Item) => void): void {
    const changeAll = this.db.transaction((batch: readonly Item[]) => {
      for (const item of batch) change(item);
      advanceRevision(this.db);
    });
    for (let from = 0; from < items.length; from += BATCH) changeAll.immediate(items.slice(from, from + BATCH));
  }
}

/**
 * Pairs each new proxy with the one withdrawn member that has its host, port and user. Members withdrawn now are
 * preferred to earlier ones.
 */
function heirsOf(unlisted: readonly Member[], newcomers: readonly Proxy[]): Map<Proxy, Member> {
  const byAddress = new Map<string, { proxies: Proxy[]; members: Member[] }>();
  for (const proxy of unlisted.length > 0 ? newcomers : []) {
    const address = JSON.stringify([proxy.host, proxy.port, proxy.user, proxy.sentTo ?? null]);
    const found = byAddress.get(address) ?? { proxies: [], members: [] };
    byAddress.set(address, found);
    found.proxies.push(proxy);
  }
  for (const member of unlisted) byAddress.get(member.address)?.members.push(member);

  const heirs = new Map<Proxy, Member>();
  for (const { proxies, members } of byAddress.values()) {
    const leaving = members.filter(({ withdrawn }) => withdrawn === null);
    const candidates = leaving.length > 0 ? leaving : members;
    if (proxies[0] && candidates[0] && proxies.length + candidates.length === 2) heirs.set(proxies[0], candidates[0]);
  }
  return heirs;
}

function prepare(db: Database) {
  const [columns, values] = [ROW_COLUMNS.join(', '), ROW_COLUMNS.map(() => '?').join(', ')];
  return {
    paces: db.prepare<[], [string, Pace]>('SELECT groupid, pace FROM rosters WHERE pace IS NOT NULL').raw(),
    setPace: db.prepare('INSERT INTO rosters VALUES (?1, 0, ?2) ON CONFLICT DO UPDATE SET pace = ?2'),
    noteSync: db.prepare('INSERT INTO rosters VALUES (?1, ?2, NULL) ON CONFLICT DO UPDATE SET at = ?2'),
    memberIds: db.prepare<[string], number>('SELECT proxy FROM members WHERE groupid = ?').pluck(),
    members: db.prepare<[string], Member>(
      `SELECT id, lower(hex(key)) AS key, withdrawn, ${LIST_REMARKS.map((name) => `result ->> '${name}' AS ${name}`).join(', ')},
         json_extract(result, '$.host', '$.port', '$.user', '$.sentTo') AS address
       FROM members CROSS JOIN proxies ON id = proxy CROSS JOIN results USING (proxy) WHERE groupid = ?`,
    ),
    idOf: db.prepare<[Buffer], number>('SELECT id FROM proxies WHERE key = ?').pluck(),
    result: db.prepare<[number], { result: string; checked: number }>(
      'SELECT result, checked FROM results JOIN proxies ON id = proxy WHERE id = ?',
    ),
    insert: db.prepare(
      `INSERT INTO proxies (key, ${columns}, tried_at, beat_at, verdicts, passes, failures) VALUES (?, ${values}, ?, ?, 0, 0, 0)`,
    ),
    addResult: db.prepare(`INSERT INTO results VALUES (?, ?, '[]')`),
    setResult: db.prepare('UPDATE results SET result = ? WHERE proxy = ?'),
    setRow: db.prepare(`UPDATE proxies SET (${columns}) = (${values}) WHERE id = ?`),
    putVantage: db.prepare('INSERT OR REPLACE INTO vantages VALUES (?, 1)'),
    want: db.prepare('UPDATE proxies SET wanted = ? WHERE id = ?'),
    isHeldElsewhere: db.prepare(
      `SELECT 1 FROM members WHERE proxy = ? AND withdrawn IS NULL AND groupid NOT IN (?, 'recheck')`,
    ),
    copyPast: [
      'INSERT INTO spans SELECT ?1, first, last, asked, stands, since, until, status, cause, tried, failed FROM spans WHERE proxy = ?2',
      'INSERT INTO checks SELECT ?1, envelope, groupid, at, steps, status, reason, latency, exit, vantage FROM checks WHERE proxy = ?2',
      'UPDATE proxies SET (verdicts, passes) = (SELECT verdicts, passes FROM proxies WHERE id = ?2) WHERE id = ?1',
    ].map((text) => db.prepare(text)),
    moveMember: db.prepare('UPDATE members SET proxy = ? WHERE proxy = ? AND groupid = ?'),
    forgetKey: db.prepare('INSERT OR REPLACE INTO forgotten SELECT key, ? FROM proxies WHERE id = ?'),
    releaseClaims: db.prepare('DELETE FROM claims WHERE proxy = ?'),
    setKey: db.prepare('UPDATE proxies SET key = ? WHERE id = ?'),
  };
}
