/** Each entry takes the file from the version that is its index to the next. A released entry is never edited. */
export const MIGRATIONS: readonly string[] = [
  `
  -- Narrow, so that a million rows are quick to read. Times are Unix milliseconds.
  CREATE TABLE proxies (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    key BLOB NOT NULL UNIQUE,
    revision INTEGER NOT NULL,
    -- From the latest Result.
    status TEXT NOT NULL,
    reason TEXT,
    anonymity TEXT,
    country TEXT,
    protocols INTEGER NOT NULL,
    latency REAL,
    score REAL,
    words TEXT NOT NULL,
    checked_at INTEGER NOT NULL,
    -- From all checks: the last of any status, verdicts that are kept, those that were ok, and failures in a row.
    tried_at INTEGER NOT NULL,
    verdicts INTEGER NOT NULL,
    passes INTEGER NOT NULL,
    failures INTEGER NOT NULL
  ) STRICT;
  CREATE INDEX proxies_by_revision ON proxies (revision);
  CREATE INDEX proxies_by_turn ON proxies (failures, tried_at);

  CREATE TABLE results (
    proxy INTEGER PRIMARY KEY,
    result TEXT NOT NULL,
    route TEXT NOT NULL
  ) STRICT;

  CREATE TABLE checks (
    proxy INTEGER NOT NULL,
    envelope TEXT NOT NULL,
    groupid TEXT,
    at INTEGER NOT NULL,
    steps INTEGER NOT NULL,
    status TEXT NOT NULL,
    reason TEXT,
    latency REAL,
    PRIMARY KEY (proxy, envelope)
  ) STRICT, WITHOUT ROWID;
  CREATE INDEX checks_by_time ON checks (at);

  -- Rechecks that are on the queue.
  CREATE TABLE claims (
    proxy INTEGER PRIMARY KEY,
    envelope TEXT NOT NULL,
    at INTEGER NOT NULL
  ) STRICT;

  -- Runs of \`check --save\` that have not finished.
  CREATE TABLE runs (
    groupid TEXT PRIMARY KEY,
    lists BLOB NOT NULL,
    at INTEGER NOT NULL
  ) STRICT;

  -- One row. Readers in other processes follow it to learn what has changed.
  CREATE TABLE clock (revision INTEGER NOT NULL, removals INTEGER NOT NULL) STRICT;
  INSERT INTO clock VALUES (0, 0);
  `,
];
