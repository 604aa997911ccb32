import { chmodSync, copyFileSync, existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openDatabase } from '../../src/history/database.js';
import { History, HISTORY_FILE, openHistory } from '../../src/history/history.js';
import { MIGRATIONS } from '../../src/history/schema.js';
import { Database } from '../../src/history/sqlite.js';
import { runCli } from '../support/cli.js';
import { useScope } from '../support/scope.js';
import { finished, portsOf } from './records.js';

const { own, folder } = useScope();
const modeOf = (path) => statSync(path).mode & 0o777;
const versionOf = (db) => db.pragma('user_version');
const NEXT = [...MIGRATIONS, 'ALTER TABLE proxies ADD note TEXT', "UPDATE proxies SET note = 'migrated'"];

function filled() {
  const data = folder();
  const history = openHistory(data);
  history.record([finished(1)]);
  history.close();
  return { data, file: history.file };
}

describe('the history file', () => {
  it('holds everything by itself once it is closed', async () => {
    const copy = folder();
    copyFileSync(filled().file, join(copy, HISTORY_FILE));
    expect(portsOf((await own(openHistory(copy))).results())).toEqual([1]);
  });

  it('is in WAL mode, at the newest version, and for its owner alone', async () => {
    const data = join(folder(), 'new', 'data');
    const history = await own(openHistory(data));
    history.record([finished(1)]);

    expect(history.db.pragma('journal_mode')).toBe('wal');
    expect(versionOf(history.db)).toBe(MIGRATIONS.length);
    expect(modeOf(data)).toBe(0o700);
    expect(Object.fromEntries(readdirSync(data).map((name) => [name, modeOf(join(data, name))]))).toEqual({
      'history.sqlite': 0o600,
      'history.sqlite-shm': 0o600,
      'history.sqlite-wal': 0o600,
    });
  });

  it('is made private again after a copy has opened it to others', async () => {
    const { data, file } = filled();
    chmodSync(file, 0o644);
    await own(openHistory(data));
    expect(readdirSync(data).map((name) => modeOf(join(data, name)))).toEqual([0o600, 0o600, 0o600]);
  });

  it('is not created by a reader', async () => {
    const data = folder();
    const { code, stderr } = await runCli(['exporter', '--data', data]);
    expect([code, existsSync(join(data, HISTORY_FILE))]).toEqual([1, false]);
    expect(stderr).toMatch(/no history at .*check --save/);
  });

  it("is left alone if it is another program's, or no database", async () => {
    const [theirs, junk] = [folder(), folder()];
    const db = await own(new Database(join(theirs, HISTORY_FILE)));
    db.exec('CREATE TABLE recipes (name)');
    writeFileSync(join(junk, HISTORY_FILE), 'not a database, but long enough to be taken for one '.repeat(9));

    expect(() => openHistory(theirs)).toThrow(/another program's database/);
    expect(db.prepare('SELECT name FROM sqlite_schema').pluck().all()).toEqual(['recipes']);
    expect(() => openHistory(junk)).toThrow(/cannot open the history at .*not a database/);
  });
});

describe('migrations', () => {
  it('run the missing steps once, in order, and keep the data', async () => {
    const { file } = filled();
    openDatabase(file, false, NEXT).close();
    const db = await own(openDatabase(file, false, NEXT));

    expect(versionOf(db)).toBe(NEXT.length);
    expect(db.prepare('SELECT note FROM proxies').pluck().all()).toEqual(['migrated']);
    expect(portsOf(new History(file, db).results())).toEqual([1]);
  });

  it('leave the file as it was when a step fails', async () => {
    const { data, file } = filled();
    expect(() => openDatabase(file, false, [...NEXT, 'DROP TABLE missing'])).toThrow(/no such table/);

    const { db } = await own(openHistory(data));
    expect(versionOf(db)).toBe(MIGRATIONS.length);
    expect(() => db.prepare('SELECT note FROM proxies')).toThrow(/no such column/);
  });

  it('refuse a newer file, and say what to do', async () => {
    const { data, file } = filled();
    openDatabase(file, false, NEXT).close();

    const { code, stdout, stderr } = await runCli(['exporter', '--data', data]);
    expect([code, stdout]).toEqual([1, '']);
    expect(stderr).toContain(
      `${file}: its format is version ${NEXT.length}, and this proxybus reads up to ${MIGRATIONS.length}; upgrade`,
    );
  });
});
