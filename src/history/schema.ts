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
  `
  DROP INDEX proxies_by_revision;
  DROP INDEX proxies_by_turn;
  ALTER TABLE clock DROP removals;
  ALTER TABLE proxies DROP revision;

  -- From here on, each of FACETS has a column of the same name.
  ALTER TABLE proxies RENAME checked_at TO checked;
  ALTER TABLE proxies ADD exit TEXT;
  ALTER TABLE proxies ADD asn REAL;
  ALTER TABLE proxies ADD success REAL;
  ALTER TABLE proxies ADD speed REAL;
  ALTER TABLE proxies ADD tunnel INTEGER;
  ALTER TABLE proxies ADD intact INTEGER;
  ALTER TABLE proxies ADD udp INTEGER;
  ALTER TABLE proxies ADD remoteDns INTEGER;
  ALTER TABLE proxies ADD reach INTEGER;
  ALTER TABLE proxies ADD inClaimedCountry INTEGER;
  ALTER TABLE proxies ADD notHosting INTEGER;
  -- 1 if the latest Result has any facet besides its status, reason and time.
  ALTER TABLE proxies ADD measured INTEGER NOT NULL DEFAULT 0;
  -- When a program reported the proxy as bad. A later check that passes clears it.
  ALTER TABLE proxies ADD reported INTEGER;
  -- Checks that ended as unknown since the last verdict.
  ALTER TABLE proxies ADD unknowns INTEGER NOT NULL DEFAULT 0;
  -- How often the wait for a recheck is doubled. Unknown counts only against a proxy that has no verdict.
  ALTER TABLE proxies ADD backoff INTEGER AS (failures + iif(verdicts = 0, unknowns, 0));

  UPDATE proxies SET
    (exit, tunnel) = (SELECT result ->> 'exitIp', result ->> 'tunnel' FROM results WHERE proxy = id),
    unknowns = (
      SELECT count(*) FROM checks WHERE proxy = id AND checks.status = 'unknown'
        AND (proxies.status = 'unknown' OR at > checked)
    );
  UPDATE proxies SET measured = 1, notHosting = iif(exit IS NULL, NULL, 1)
    WHERE protocols != 0 OR coalesce(anonymity, country, latency, score, exit, tunnel) IS NOT NULL;

  -- Any filter, count or sort can read this index alone. A query skips the rows that its first columns rule out.
  CREATE INDEX proxies_by_facets ON proxies (
    measured, status, reason, country, anonymity, asn, protocols, latency, checked, score, success, speed,
    passes, verdicts, reported, tunnel, intact, udp, remoteDns, reach, inClaimedCountry, notHosting, exit, words
  );
  CREATE INDEX proxies_by_time ON proxies (checked DESC);
  CREATE INDEX proxies_by_latency ON proxies (latency) WHERE latency IS NOT NULL;
  CREATE INDEX proxies_by_turn ON proxies (backoff, tried_at);
  CREATE INDEX proxies_by_report ON proxies (reported) WHERE reported IS NOT NULL;

  -- Version 1 kept only the exit of the check that gave the latest Result.
  ALTER TABLE checks ADD exit TEXT;
  UPDATE checks SET exit = proxies.exit FROM proxies
    WHERE id = proxy AND checked = at AND proxies.status = checks.status AND proxies.exit IS NOT NULL;

  -- The groups that each proxy was checked in, and when it last was.
  CREATE TABLE members (
    proxy INTEGER NOT NULL,
    groupid TEXT NOT NULL,
    at INTEGER NOT NULL,
    PRIMARY KEY (proxy, groupid)
  ) STRICT, WITHOUT ROWID;
  INSERT INTO members SELECT proxy, groupid, max(at) FROM checks WHERE groupid IS NOT NULL GROUP BY proxy, groupid;
  CREATE INDEX members_by_group ON members (groupid, proxy, at);

  -- The record of each proxy's latest check, as \`packRecord\` writes it.
  CREATE TABLE records (proxy INTEGER PRIMARY KEY, record BLOB NOT NULL) STRICT;

  -- Proxies that the user deleted, so that a recheck that was under way does not bring them back.
  CREATE TABLE forgotten (key BLOB PRIMARY KEY, at INTEGER NOT NULL) STRICT, WITHOUT ROWID;
  `,
  `
  ALTER TABLE proxies ADD vantage TEXT;
  -- 1 if the proxy was sent to that vantage, which makes it an entry of its own.
  ALTER TABLE proxies ADD sent INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE checks ADD vantage TEXT;
  DROP INDEX proxies_by_facets;
  CREATE INDEX proxies_by_facets ON proxies (
    measured, status, reason, country, anonymity, asn, protocols, latency, checked, score, success, speed,
    passes, verdicts, reported, tunnel, intact, udp, remoteDns, reach, inClaimedCountry, notHosting, exit, vantage, words
  );

  -- Every vantage that a check came from, or that a proxy was sent to.
  CREATE TABLE vantages (name TEXT PRIMARY KEY, sent INTEGER NOT NULL) STRICT, WITHOUT ROWID;
  `,
];
