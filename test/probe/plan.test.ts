// The plan, against scripted proxies and a made-up clock.
import { expect, it } from 'vitest';
import { SOCKET_QUESTIONS } from '../../src/probe/plan/examination.js';
import { nextStep } from '../../src/probe/plan/plan.js';
import { schemesToTry } from '../../src/probe/plan/first-answer.js';
import { newRecord } from '../../src/probe/record.js';
import { decide } from '../../src/verdict/decide.js';
import { verdictOf } from '../support/checking.js';

const TIMEOUT_MS = 15_000;
const FACTS = { ours: false, fronted: false, named: true, delayMs: 0, headers: 'all', provesFresh: true, parts: [] };
const JUDGES = ['http://a.test/', 'http://b.test/', 'https://c.test/'].map((name) => ({
  ...{ ...FACTS, siteLimit: null, name, tls: name.startsWith('https'), up: true, failedRecently: false },
}));

const answer = (afterMs = 100) => ({
  ...{ afterMs, reached: 'response' },
  end: { kind: 'response', status: 200, match: 'compared', exit: '192.0.2.7', added: {}, altered: {} },
});
const status = (code) => ({
  afterMs: 50,
  reached: 'response',
  end: { kind: 'response', status: code, match: 'error' },
});
const REFUSED = { afterMs: 10, reached: 'nothing', end: { kind: 'errno', code: 'ECONNREFUSED' } };
const DROPPED = { afterMs: 10, reached: 'tcp', end: { kind: 'closed', bytes: 0 } };
const SILENT = { afterMs: Infinity, reached: 'tcp' };
const NO_CONNECTION = { afterMs: Infinity, reached: 'nothing' };

/** Runs one round. `behave(request, count)` says how the proxy ends each request, and `trouble(step)` fails a control. */
function play(behave, { scheme = null, user = null, trouble = () => null } = {}) {
  const record = { ...newRecord(TIMEOUT_MS, user !== null), ownAddresses: ['198.51.100.1'] };
  record.judges = Object.fromEntries(JUDGES.map((judge) => [judge.name, judge]));
  const schemes = schemesToTry({ scheme, host: '192.0.2.1', port: 8080, user, pass: user });
  const requests = [];
  let [nowMs, mostAtOnce, pending] = [0, 0, []];

  const start = (request) => {
    const { afterMs, reached, end } = behave(request, requests.push(request));
    const tookMs = Math.min(afterMs, request.timeoutMs, reached === 'tcp' ? (request.firstWordsMs ?? 1e9) : 1e9);
    const ending =
      tookMs < afterMs ? { end: { kind: 'deadline', afterMs: tookMs, bytes: 0 }, silentMs: tookMs } : { end };
    const times = { startMs: nowMs, heardMs: nowMs, endMs: nowMs + tookMs, phases: { tcp: 0 } };
    mostAtOnce = Math.max(mostAtOnce, pending.push({ ...request, client: 'socket', reached, ...times, ...ending }));
  };
  const waitUntil = (untilMs) => {
    nowMs = Math.min(untilMs, ...pending.map(({ endMs }) => endMs));
    record.observations.push(...pending.filter(({ endMs }) => endMs <= nowMs));
    pending = pending.filter(({ endMs }) => endMs > nowMs);
  };

  for (let steps = 0; steps < 500; steps++) {
    const round = { number: 1, fruitless: 0, controlsBefore: 0, startMs: 0, waitedMs: 0, bytes: 0 };
    const step = nextStep({ record, ...schemes, judges: JUDGES, pending, nowMs, round }, SOCKET_QUESTIONS);
    const { kind, judge, asked, startMs = step.sinceMs } = step;
    if (kind === 'request') start(step.request);
    else if (kind === 'wait') waitUntil(step.untilMs);
    else if (kind === 'cancel-pending') pending = [];
    else if (kind === 'control-host')
      record.controls.push({ of: 'host', startMs: 0, endMs: nowMs, cause: trouble(step) });
    else if (kind === 'control-our-side')
      record.controls.push({ of: 'our-side', startMs, endMs: nowMs, cause: trouble(step) });
    else if (kind === 'control-judge') {
      const cause = trouble(step);
      record.controls.push({ of: 'judge', judge, asked, startMs: cause ? startMs : nowMs, endMs: nowMs, cause });
    } else {
      const { fields } = decide(record);
      return { ...fields, verdict: verdictOf(fields), end: kind, requests, mostAtOnce, nowMs };
    }
  }
  throw new Error('the plan does not end');
}

const speaking = (scheme, otherwise) => (request) => (request.scheme === scheme ? answer() : otherwise);

it.each([
  ['is closed', REFUSED, 'dead/refused'],
  ['never opens', NO_CONNECTION, 'dead/timeout'],
])('a port that %s costs one connection', (_name, ending, verdict) => {
  expect(play(() => ending)).toMatchObject({ verdict, requests: [{ scheme: 'http' }] });
});

it('a silent port is tried in every protocol within one deadline', () => {
  const { verdict, requests, nowMs } = play(() => SILENT);
  expect([verdict, nowMs]).toEqual(['dead/timeout', TIMEOUT_MS]);
  expect(new Set(requests.map(({ scheme }) => scheme)).size).toBe(4);
});

it('a proxy that answers gets one connection at a time, and other protocols come last', () => {
  const { verdict, requests, mostAtOnce } = play(speaking('http', DROPPED));
  expect([verdict, mostAtOnce]).toEqual(['ok', 1]);
  expect(requests.map(({ scheme }) => scheme).join(' ')).toBe('http http http http socks5 socks4 https http');
});

it('a SOCKS proxy that ignores HTTP is found long before the deadline', () => {
  const { protocols, nowMs } = play(speaking('socks5', SILENT));
  expect(protocols).toEqual(['socks5']);
  expect(nowMs).toBeLessThan(TIMEOUT_MS / 2);
});

it('a named scheme is the only one tried', () => {
  const { requests } = play(() => DROPPED, { scheme: 'socks4' });
  expect(new Set(requests.map(({ scheme }) => scheme))).toEqual(new Set(['socks4']));
});

it('a login that was given for https:// never travels in another protocol', () => {
  const { requests } = play(speaking('http', DROPPED), { scheme: 'https', user: 'ann' });
  const plain = requests.filter(({ scheme }) => scheme !== 'https');
  expect(new Set(plain.map(({ withoutLogin }) => withoutLogin))).toEqual(new Set([true]));
});

it('dropped connections are tried again, and counted in the evidence', () => {
  const result = play((_request, count) => (count % 3 === 0 ? answer() : DROPPED), { scheme: 'http' });
  expect(result).toMatchObject({ verdict: 'ok', tunnel: true, evidence: [expect.stringMatching(/dropped \d+ of/)] });
});

it("one judge's refusal sends the request to another", () => {
  const result = play(({ judge }) => (judge === JUDGES[0].name ? status(403) : answer()), { scheme: 'http' });
  expect(result).toMatchObject({ verdict: 'ok', plainHttp: true });
});

it('a slow proxy gets at most four deadlines in all', () => {
  const { verdict, nowMs } = play(() => answer(TIMEOUT_MS - 1000));
  expect(verdict).toBe('ok');
  expect(nowMs).toBeLessThanOrEqual(4 * TIMEOUT_MS);
});

it('nothing more is asked after a changed reply', () => {
  const changed = {
    ...answer(),
    end: { kind: 'response', status: 200, match: 'compared', differences: [{ kind: 'body', text: 'added "x"' }] },
  };
  expect(play(() => changed)).toMatchObject({ verdict: 'unsafe/tampered', requests: [{}] });
});

it.each([
  ['our own side', NO_CONNECTION, 'control-our-side'],
  ['the judges', status(502), 'control-judge'],
  ["the proxy's host", status(403), 'control-host'],
])('a failure during trouble of %s is postponed', (_name, ending, kind) => {
  const trouble = (step) => (step.kind === kind ? 'it failed' : null);
  expect(play(() => ending, { scheme: 'http', trouble })).toMatchObject({ end: 'postpone', status: 'unknown' });
});
