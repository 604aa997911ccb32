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
  `
  -- When the last group that held it withdrew it.
  ALTER TABLE proxies ADD retired INTEGER;
  -- 'steady' if a source lists it, or 'backoff' if only sources that ask for that do.
  ALTER TABLE proxies ADD pace TEXT;
  -- As of its last verdict, to sort by.
  ALTER TABLE proxies ADD availability REAL;
  -- When its last heartbeat or check began, and the latency of a heartbeat since its latest Result.
  ALTER TABLE proxies ADD beat_at INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE proxies ADD beat_latency REAL;
  -- Since when it waits for a full check out of turn, and how many of those in a row have changed nothing.
  ALTER TABLE proxies ADD wanted INTEGER;
  ALTER TABLE proxies ADD false_alarms INTEGER NOT NULL DEFAULT 0;
  -- Dead verdicts in a row, those of heartbeats too, and the time of the first.
  ALTER TABLE proxies ADD misses INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE proxies ADD missed_at INTEGER;
  -- Its requests, with the older ones counting ever less.
  ALTER TABLE proxies ADD recent_tried REAL NOT NULL DEFAULT 0;
  ALTER TABLE proxies ADD recent_failed REAL NOT NULL DEFAULT 0;
  -- What the next event would be a change from. A dead proxy's Result no longer has these.
  ALTER TABLE proxies ADD known_status TEXT;
  ALTER TABLE proxies ADD known_anonymity TEXT;
  ALTER TABLE proxies ADD known_country TEXT;
  ALTER TABLE proxies ADD known_exit TEXT;

  DROP INDEX proxies_by_facets;
  DROP INDEX proxies_by_turn;
  ALTER TABLE proxies DROP backoff;
  -- How often the waits for a recheck and for a heartbeat are doubled. Null if it gets none.
  ALTER TABLE proxies ADD backoff INTEGER AS (CASE
    WHEN retired IS NOT NULL THEN NULL
    WHEN pace = 'steady' THEN 0
    ELSE failures + iif(verdicts = 0, unknowns, 0) END);
  ALTER TABLE proxies ADD beat_backoff INTEGER AS (CASE
    WHEN retired IS NOT NULL OR status = 'unsafe' THEN NULL
    WHEN pace = 'steady' THEN 0
    WHEN status = 'unknown' THEN NULL
    WHEN pace IS NULL AND passes > 0 THEN 0
    ELSE misses END);

  UPDATE proxies SET
    beat_at = tried_at,
    misses = iif(status = 'dead', failures, 0),
    missed_at = iif(status = 'dead', checked, NULL),
    known_status = iif(status = 'unknown' OR status = 'dead' AND failures < 2, iif(passes > 0, 'ok', NULL), status),
    known_anonymity = anonymity,
    known_country = country,
    known_exit = iif(exit IS NULL, NULL, (SELECT iif(result ->> 'rotating', NULL, exit) FROM results WHERE proxy = id));

  -- Verdicts of one status in a row, from the one at \`first\` to the one at \`last\`. They cover \`since\` to \`until\`.
  CREATE TABLE spans (
    proxy INTEGER NOT NULL,
    first INTEGER NOT NULL,
    last INTEGER NOT NULL,
    -- When the first one's check began, and how long the last one stands.
    asked INTEGER NOT NULL,
    stands INTEGER NOT NULL,
    since INTEGER NOT NULL,
    until INTEGER NOT NULL,
    status TEXT NOT NULL,
    cause TEXT,
    tried INTEGER NOT NULL,
    failed INTEGER NOT NULL,
    PRIMARY KEY (proxy, first)
  ) STRICT, WITHOUT ROWID;
  -- Nothing says which wait was planned after a past check, so each stands for a day.
  WITH
    verdicts AS (
      SELECT proxy, at, status, reason, lag(status) OVER turn AS was,
        iif(at - lag(at) OVER turn <= 86400000, lag(at) OVER turn, NULL) AS earlier,
        iif(lead(at) OVER turn - at <= 86400000, lead(at) OVER turn, NULL) AS later
      FROM (SELECT proxy, at, status, reason FROM checks WHERE status != 'unknown' GROUP BY proxy, at)
      WINDOW turn AS (PARTITION BY proxy ORDER BY at)),
    marked AS (SELECT *, was IS NOT status OR earlier IS NULL AS starts FROM verdicts),
    numbered AS (SELECT *, sum(starts) OVER (PARTITION BY proxy ORDER BY at) AS span FROM marked)
  INSERT INTO spans
    SELECT proxy, min(at), max(at), min(at), 86400000, min(coalesce((earlier + at) / 2, at)),
      max(coalesce((at + later) / 2, at + 86400000)), status, max(iif(starts, reason, NULL)), 0, 0
    FROM numbered GROUP BY proxy, span;
  UPDATE proxies SET availability = (
    SELECT total(iif(spans.status = 'ok', length, 0)) / total(length)
    FROM (SELECT status, min(until, checked + 1) - since AS length FROM spans WHERE proxy = id) AS spans);

  CREATE INDEX proxies_by_facets ON proxies (
    measured, status, reason, country, anonymity, asn, protocols, latency, checked, score, success, speed,
    passes, verdicts, reported, retired, tunnel, intact, udp, remoteDns, reach, inClaimedCountry, notHosting, exit, vantage, words
  );
  CREATE INDEX proxies_by_turn ON proxies (backoff, tried_at);
  CREATE INDEX proxies_by_beat ON proxies (beat_backoff, beat_at) WHERE beat_backoff IS NOT NULL;
  CREATE INDEX proxies_by_want ON proxies (wanted) WHERE wanted IS NOT NULL;
  CREATE INDEX proxies_by_retirement ON proxies (retired) WHERE retired IS NOT NULL;

  -- When it joined the group, and when the group's list withdrew it.
  ALTER TABLE members ADD joined INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE members ADD withdrawn INTEGER;
  UPDATE members SET joined = coalesce(
    (SELECT min(checks.at) FROM checks WHERE checks.proxy = members.proxy AND checks.groupid = members.groupid), at);
  DROP INDEX members_by_group;
  CREATE INDEX members_by_group ON members (groupid, proxy, at, joined, withdrawn);
  -- The groups that were brought in step with a list, and when they last were.
  CREATE TABLE rosters (groupid TEXT PRIMARY KEY, at INTEGER NOT NULL, pace TEXT) STRICT, WITHOUT ROWID;

  -- A proxy may have a recheck and a heartbeat on the queue at once.
  ALTER TABLE claims RENAME TO old_claims;
  CREATE TABLE claims (
    proxy INTEGER NOT NULL,
    kind TEXT NOT NULL,
    envelope TEXT NOT NULL,
    at INTEGER NOT NULL,
    PRIMARY KEY (kind, proxy)
  ) STRICT, WITHOUT ROWID;
  INSERT INTO claims SELECT proxy, 'recheck', envelope, at FROM old_claims;
  DROP TABLE old_claims;
  CREATE INDEX claims_by_proxy ON claims (proxy);

  -- At most one row: the waits that \`up\` plans, and when it last said so.
  CREATE TABLE intervals (heartbeat INTEGER, recheck INTEGER, at INTEGER NOT NULL) STRICT;

  CREATE TABLE events (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at INTEGER NOT NULL,
    type TEXT NOT NULL,
    groupid TEXT,
    proxy INTEGER,
    was TEXT,
    became TEXT,
    detail TEXT
  ) STRICT;
  CREATE INDEX events_by_time ON events (at);
  CREATE INDEX events_by_proxy ON events (proxy) WHERE proxy IS NOT NULL;

  -- The state of each source and each alert, as JSON. src/watch/ says what it holds.
  CREATE TABLE states (kind TEXT NOT NULL, key TEXT NOT NULL, state TEXT NOT NULL, PRIMARY KEY (kind, key)) STRICT;
  -- Alerts that are not delivered yet. An address is known by its digest.
  CREATE TABLE outbox (id INTEGER PRIMARY KEY, address TEXT NOT NULL, message TEXT NOT NULL) STRICT;
  `,
  `
  ALTER TABLE proxies ADD rotating INTEGER;
  ALTER TABLE proxies ADD static INTEGER;
  -- As \`loginOf\` gives it, while the proxy works.
  ALTER TABLE proxies ADD login TEXT;
  -- The number of its last lease, counted over all proxies.
  ALTER TABLE proxies ADD leased INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE clock ADD leases INTEGER NOT NULL DEFAULT 0;

  DROP INDEX proxies_by_facets;
  UPDATE proxies SET (rotating, static, login) = (
    SELECT result ->> 'rotating', NOT (result ->> 'rotating'),
      iif(status = 'ok', format('%s %d %s', result ->> 'host', result ->> 'port', result ->> 'user'), NULL)
    FROM results WHERE proxy = id) WHERE measured OR status = 'ok';
  CREATE INDEX proxies_by_facets ON proxies (
    measured, status, reason, country, anonymity, asn, protocols, latency, checked, score, success, speed, passes, verdicts,
    reported, retired, tunnel, intact, udp, remoteDns, reach, inClaimedCountry, notHosting, rotating, static, exit, vantage, words
  );

  -- Leases and rests. Each keeps a login from being handed out in its scope. A lease keeps its exit too, unless that rotates.
  CREATE TABLE holds (
    scope TEXT NOT NULL,
    proxy INTEGER NOT NULL,
    login TEXT NOT NULL,
    until INTEGER NOT NULL,
    -- These are null for a rest. \`told_exit\` is the exit that its holder was last told of.
    lease TEXT UNIQUE,
    key TEXT,
    ttl INTEGER,
    exit TEXT,
    told_exit TEXT
  ) STRICT;
  CREATE INDEX holds_by_login ON holds (scope, login);
  CREATE INDEX holds_by_exit ON holds (scope, exit) WHERE exit IS NOT NULL;
  CREATE INDEX holds_by_proxy ON holds (proxy);
  CREATE INDEX holds_by_end ON holds (until);
  CREATE TRIGGER lease_follows_exit AFTER UPDATE OF exit ON proxies
    WHEN new.exit IS NOT NULL AND (new.exit IS NOT old.exit OR new.rotating IS NOT old.rotating)
    BEGIN UPDATE holds SET exit = iif(new.rotating, NULL, new.exit) WHERE proxy = new.id AND lease IS NOT NULL; END;

  -- What each key was last given, and when that lease ends or ended.
  CREATE TABLE lease_keys (
    scope TEXT NOT NULL,
    key TEXT NOT NULL,
    proxy INTEGER NOT NULL,
    lease TEXT NOT NULL,
    exit TEXT,
    until INTEGER NOT NULL,
    PRIMARY KEY (scope, key)
  ) STRICT, WITHOUT ROWID;
  CREATE INDEX lease_keys_by_end ON lease_keys (until);
  `,
  `
  -- The id of the secret that seals the Results' logins, and keys every digest of one.
  ALTER TABLE clock ADD secret TEXT;
  -- Not 0 while the file's free space or its log may hold a password that is to be gone.
  ALTER TABLE clock ADD unswept INTEGER NOT NULL DEFAULT 0;
  `,
];
