// A record as rows of text, for `explain` and the panel.
import { isRecord } from '../common/json.js';
import { clip, printable } from '../common/text.js';
import { PHASES } from '../net/facts.js';
import { excuseFor } from '../probe/controls.js';
import { isAnswer, outcomeOf } from '../probe/outcome.js';
import { responseOf, type CheckRecord, type Control, type Observation } from '../probe/record.js';
import { workingSchemes } from '../probe/queries.js';
import type { Scrub } from '../proxy/scrub.js';
import { describe } from './describe.js';

export interface TimelineRow {
  stage: 'curl' | 'browser';
  kind: 'request' | 'control';
  /** Since the start of its stage. */
  startMs: number;
  tookMs: number;
  /** Such as `http forward: reply from http://judge.example/`. */
  what: string;
  /** Such as `tcp 12 ms, greeting 80 ms`. */
  phases: string;
  outcome: string;
  /** `ignored` is a request that says nothing about the proxy. */
  state: 'good' | 'failed' | 'ignored';
}

export interface Timeline {
  rows: TimelineRow[];
  /** Requests that were left out to keep the record small. */
  omitted: number;
  bytes: number;
  /** The rule that decided, or `passed`. */
  rule: string | null;
}

const MOST_ROWS = 200;
const MOST_CHARACTERS = 1500;
const CONTROL_NAMES = { 'our-side': 'our network and process', host: "the load on the proxy's host" };

/**
 * Any client of the queue can write a record, so it is taken as unknown. Null if it cannot be read. Our own records hold
 * no password; `scrub` is for those that came from elsewhere.
 */
export function timelineOf(stored: unknown, scrub: Scrub = (text) => text): Timeline | null {
  if (!isRecord(stored) || stored.version !== 1) return null;
  const text = (value: unknown) => printable(clip(scrub(String(value)), MOST_CHARACTERS));
  try {
    const record = stored as unknown as CheckRecord;
    const { browser } = record;
    const rule = browser?.rule ?? record.rule;
    const rows = [...rowsOf(record, 'curl'), ...(browser ? rowsOf(browser, 'browser') : [])];
    return {
      rows: rows.slice(0, MOST_ROWS).map((row) => asText(row, text)),
      omitted: whole(record.omitted) + whole(browser?.omitted),
      bytes: whole(record.bytes),
      rule: rule === undefined ? null : text(rule),
    };
  } catch {
    return null;
  }
}

function rowsOf(record: CheckRecord, stage: TimelineRow['stage']): TimelineRow[] {
  const rows = [
    ...record.observations.map((seen) => requestRow(record, seen)),
    ...condensed(record.controls).map(controlRow),
  ];
  return rows.sort((a, b) => a.startMs - b.startMs).map((row) => ({ stage, ...row }));
}

/** Our own side is asked about after each failure. One row does for all the times that it was sound. */
function condensed(controls: Control[]): Control[] {
  const sound = controls.filter(({ of, cause }) => of === 'our-side' && cause === null);
  const others = controls.filter((control) => !sound.includes(control));
  return sound.length > 1 ? [...others, ...sound.slice(-1)] : controls;
}

function requestRow(record: CheckRecord, seen: Observation): Omit<TimelineRow, 'stage'> {
  const { scheme, route, asked, judge, socksTarget, reused, withoutLogin, startMs, endMs, phases } = seen;
  const how = [scheme, route, socksTarget && `by ${socksTarget}`, withoutLogin && 'without the login']
    .filter(Boolean)
    .join(' ');
  const times = PHASES.flatMap((phase) => (phases[phase] === undefined ? [] : [`${phase} ${phases[phase]} ms`]));
  const { exit, added = {} } = responseOf(seen) ?? {};
  const names = seen.client === 'socket' ? Object.keys(added).filter((name) => name !== 'connection') : [];
  const excuse = excuseFor(record, seen);
  const working = workingSchemes(record);
  const isOtherProtocol = working.length > 0 && !working.includes(scheme);
  const remarks = [
    exit && `exit ${exit}`,
    names.length > 0 && `the judge also got ${names.join(', ')}`,
    excuse && 'not counted, since a control failed',
    isOtherProtocol && 'not counted, since another protocol works',
  ];
  const isIgnored = Boolean(excuse) || isOtherProtocol || outcomeOf(seen) === 'abandoned';
  return {
    kind: 'request',
    startMs,
    tookMs: endMs - startMs,
    what: `${how}: ${asked} from ${judge}`,
    phases: [...(reused ? ['same connection'] : []), ...times].join(', '),
    outcome: [describe(seen, record), ...remarks].filter(Boolean).join('; '),
    state: isAnswer(seen) ? 'good' : isIgnored ? 'ignored' : 'failed',
  };
}

function controlRow({ of, judge, startMs, endMs, cause }: Control): Omit<TimelineRow, 'stage'> {
  const what = `control: ${of === 'judge' ? `a direct request to ${judge ?? ''}` : CONTROL_NAMES[of]}`;
  // Any other control looks back on a time, and is shown at its end.
  const isRequest = of === 'judge' && cause === null;
  return {
    kind: 'control',
    startMs: isRequest ? startMs : endMs,
    tookMs: isRequest ? endMs - startMs : 0,
    what,
    phases: '',
    outcome: cause ?? 'it was working',
    state: cause === null ? 'good' : 'failed',
  };
}

function asText(row: TimelineRow, text: (value: unknown) => string): TimelineRow {
  return {
    ...row,
    startMs: whole(row.startMs),
    tookMs: whole(row.tookMs),
    what: text(row.what),
    phases: text(row.phases),
    outcome: text(row.outcome),
  };
}

function whole(value: unknown): number {
  return typeof value === 'number' && Number.isFinite(value) ? Math.round(value) : 0;
}
