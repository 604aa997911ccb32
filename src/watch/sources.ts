// Keeps each source's group in step with its list.
import { backoffMs, pause } from '../common/async.js';
import { messageOf } from '../common/errors.js';
import type { Log } from '../common/log.js';
import { count, grouped, printable } from '../common/text.js';
import { iso } from '../common/time.js';
import { createEventWriter } from '../history/events.js';
import type { History } from '../history/history.js';
import type { Synced } from '../history/roster.js';
import { DownloadError, type Page } from '../lists/input/download.js';
import { describeSkipped, describeWarning, openLists, type ListOptions } from '../lists/read.js';
import { parseColumns } from '../lists/syntax/given-columns.js';
import { fromVantages } from '../result/vantages.js';
import { refusal, type SourceSettings } from '../settings/watch-list.js';
import type { SourceState } from './watch-shapes.js';
import { States } from './states.js';

interface SourceContext {
  history: History;
  log: Log;
  signal: AbortSignal;
}

/** A failed fetch is tried again this soon, unless its source is due sooner. */
const FIRST_RETRY_MS = 30_000;
const MAX_DOUBTS_SHOWN = 5;
/** A timer cannot hold more than 24 days, and does not notice that a machine has slept. */
const LONGEST_PAUSE_MS = 60_000;

/** The settings know nothing of lists, so this is checked apart from the rest of a source. */
export function checkColumns(sources: readonly SourceSettings[]): void {
  for (const [index, { columns }] of sources.entries()) {
    try {
      if (columns !== undefined) parseColumns(columns);
    } catch (error) {
      throw refusal(['sources', index, 'columns'], messageOf(error).replace('--columns ', ''));
    }
  }
}

/** Stores which sources there are. What is known of each is kept while its list stays the same. */
export function enrolSources(history: History, sources: readonly SourceSettings[]): void {
  const states = new States(history.db, 'source');
  states.keepOnly(sources.map(({ group }) => group));
  history.rosters.setPaces(new Map(sources.map(({ group, backoff }) => [group, backoff ? 'backoff' : 'steady'])));
  for (const source of sources)
    if (states.get(source.group)?.list !== nameOf(source)) states.set(source.group, blankState(source));
}

export async function followSource(source: SourceSettings, context: SourceContext): Promise<void> {
  const { history, log, signal } = context;
  const { group, every } = source;
  const states = new States(history.db, 'source');
  const reading = { ...source, ...doubtReporter(group, log), followed: new Map<string, Page>(), signal };
  let state = states.get(group) ?? blankState(source);
  let dueAt = Date.parse(state.notBefore ?? '') || 0;

  for (let failures = 0; ;) {
    while (Date.now() < dueAt && !signal.aborted) await pause(Math.min(LONGEST_PAUSE_MS, dueAt - Date.now()), signal);
    const { retryAfterMs = 0, ...outcome } = await syncOnce(source, reading, history);
    if (signal.aborted) return;

    const [now, errorBefore] = [Date.now(), state.error];
    failures = outcome.error === null ? 0 : failures + 1;
    dueAt =
      now +
      Math.max(retryAfterMs, failures > 0 ? Math.min(every, backoffMs(failures, FIRST_RETRY_MS, 2 * every)) : every);
    state = {
      ...state,
      ...outcome,
      fetchedAt: iso(now),
      nextFetchAt: iso(dueAt),
      notBefore: retryAfterMs > 0 ? iso(now + retryAfterMs) : null,
    };
    report(state, errorBefore, log);
    try {
      history.db
        .transaction(() => {
          states.set(group, state);
          if (state.error !== null && errorBefore === null)
            createEventWriter(history.db)({ at: now, type: 'source-failed', group, detail: state.error });
        })
        .immediate();
    } catch (error) {
      log.warn({ group }, `the state of the source ${printable(group)} was not stored: ${messageOf(error)}`);
    }
  }
}

export function describeSync({ added, retired, inherited = 0 }: Omit<Synced, 'inherited'> & Partial<Synced>): string {
  return `${grouped(added)} added, ${grouped(retired)} retired${inherited > 0 ? `, ${grouped(inherited)} changed` : ''}`;
}

type Outcome = Partial<SourceState> & Pick<SourceState, 'error'> & { retryAfterMs?: number };

async function syncOnce(
  { group, list, from }: SourceSettings,
  reading: ListOptions,
  history: History,
): Promise<Outcome> {
  try {
    const lists = await openLists([list], reading);
    const proxies = [];
    for await (const batch of lists.batches) proxies.push(...fromVantages(batch, from));
    const cause = proxies.length === 0 ? 'every proxy of the list is excluded' : lists.cutShort();
    const { added, retired } = history.rosters.sync(group, proxies, { isWhole: cause === undefined, schedules: true });
    const counts = { proxies: lists.counts.proxies, skipped: lists.counts.skipped, added, retired };
    return cause === undefined ? { ...counts, error: null, syncedAt: iso(Date.now()) } : { ...counts, error: cause };
  } catch (error) {
    return {
      error: messageOf(error),
      added: 0,
      retired: 0,
      retryAfterMs: error instanceof DownloadError ? error.retryAfterMs : undefined,
    };
  }
}

function report(state: SourceState, errorBefore: string | null, log: Log): void {
  const { group, error, proxies, added, retired } = state;
  const name = `source ${printable(group)}`;
  if (error !== null && error !== errorBefore) log.warn({ group }, `${name}: ${error}; nothing is retired`);
  if (added + retired > 0 || (error === null && errorBefore !== null))
    log.info({ group, added, retired }, `${name}: ${count(proxies, 'proxy', 'proxies')}, ${describeSync(state)}`);
}

/** The same lines come with every fetch, so only the first few are logged, and each once. */
function doubtReporter(group: string, log: Log): Pick<ListOptions, 'onSkip' | 'onWarning'> {
  const said = new Set<string>();
  const say = (doubt: string) => {
    if (said.has(doubt) || said.size === MAX_DOUBTS_SHOWN) return;
    said.add(doubt);
    log.warn({ group }, `source ${printable(group)}: ${doubt}`);
  };
  return { onSkip: (line) => say(describeSkipped(line)), onWarning: (warning) => say(describeWarning(warning)) };
}

function blankState(source: SourceSettings): SourceState {
  const times = { fetchedAt: null, syncedAt: null, nextFetchAt: null, notBefore: null };
  return {
    group: source.group,
    list: nameOf(source),
    ...times,
    proxies: 0,
    added: 0,
    retired: 0,
    skipped: 0,
    error: null,
  };
}

/** A key may stand anywhere in a URL after its host. */
function nameOf({ list }: SourceSettings): string {
  return list.includes('://') ? `${new URL(list).origin}/…` : list;
}
