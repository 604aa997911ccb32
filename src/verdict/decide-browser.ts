import { isIPv4 } from 'node:net';
import { isAnswer, outcomeOf } from '../probe/outcome.js';
import { PROOF } from '../probe/proof.js';
import { measured, type CheckRecord, type PageFacts } from '../probe/record.js';
import { ANONYMITIES, statusOf, type Dns, type Result, type Untested } from '../result/result.js';
import { exposureOf } from './anonymity.js';
import { caseOf, having, type Case } from './case.js';
import { applyRules, isChange, PASSED, type Decision } from './decide.js';
import { describe } from './describe.js';
import { exitsOf } from './exits.js';
import { BANNED, routeNotes } from './findings.js';
import { dnsIn } from './leaks.js';
import { outcomeOfTries } from './measured.js';
import { loadMsOf } from './page-load.js';
import { turnsChromeAway } from './patterns.js';
import { carried } from './routes.js';
import { scoreOf } from './score.js';
import { missedFiles } from './untested.js';

/** What the earlier stages found. */
export type Earlier = Pick<
  Result,
  'anonymity' | 'exitIp' | 'rotating' | 'plainHttp' | 'tunnel' | 'evidence' | 'untested' | 'leaks' | 'dns'
>;

const NO_STUN = 'no STUN server answered';
const OK = { status: 'ok', reason: null, detail: null } as const;

/** From Chrome's record to a Result's fields, by the same rules as in the curl stage. */
export function decideBrowser(record: CheckRecord, earlier: Earlier): Decision {
  const facts = caseOf(record);
  const untried = (why: string) => ({
    rule: PASSED,
    fields: { ...OK, evidence: [...earlier.evidence, why], untested: { ...earlier.untested, browser: why } },
  });
  if (record.observations.length === 0 && !record.undialled && !record.halted)
    return untried('Chrome was not tried: it could reach none of the judges this way');

  const { rule, finding } = applyRules(facts);
  const page = record.observations.find((seen) => seen.page)?.page;
  if (!finding && page) return { rule, fields: { ...OK, ...findingsOf(facts, page, earlier) } };

  const { reason, detail, evidence = [] } = finding ?? { reason: 'browser', detail: 'the page could not be read' };
  const status = statusOf(reason);
  // Our own greeting has locked Chrome out, which says nothing against the proxy.
  if (status === 'dead' && !page && earlier.evidence.includes(BANNED))
    return untried('Chrome could not be tried while that ban lasted');
  // A proxy may let in only the address from which the curl stage found it to work.
  if (status === 'dead' && !page && record.elsewhere)
    return untried(
      `Chrome dials from another address than the curl stage, that of ${record.elsewhere}, and got no page: ${detail}`,
    );
  const inChrome = (text: string) => (record.observations.length > 0 ? `in Chrome: ${text}` : text);
  const verdict = {
    status,
    reason,
    detail: inChrome(detail),
    evidence: [...evidence.map(inChrome), ...earlier.evidence],
  };
  return { rule, fields: isChange(rule) ? { ...verdict, contentIntact: false } : verdict };
}

function findingsOf(facts: Case, page: PageFacts, earlier: Earlier): Partial<Result> & Pick<Result, 'evidence'> {
  const { record } = facts;
  const exposure = exposureOf(facts);
  const rank = (anonymity: Result['anonymity']) => ANONYMITIES.findIndex((level) => level === anonymity);
  const isWorse = exposure.anonymity !== 'elite' && rank(exposure.anonymity) > rank(earlier.anonymity);
  const anonymity = isWorse ? exposure.anonymity : earlier.anonymity;
  const exits = exitsOf(record, record.observations.filter(isAnswer));
  const expected = earlier.exitIp;
  const exitIp = exits.find((exit) => exit === expected) ?? exits[0] ?? expected ?? 'unknown';
  const hasMoved = expected !== null && exitIp !== expected && isIPv4(exitIp) === isIPv4(expected) && !earlier.rotating;
  const webrtcAddresses = record.observations.find((seen) => seen.page?.webrtcAddresses)?.page?.webrtcAddresses;
  const leaked = webrtcAddresses?.filter(
    (address) => !exits.includes(address) || record.ownAddresses.includes(address),
  );
  const [plain, tls] = [routeOf(facts, false, earlier.plainHttp), routeOf(facts, true, earlier.tunnel)];
  const failedFiles = having(facts.counted, 'denied', 'unsupported', 'unreachable', 'dropped', 'cut', 'silent');
  const loadMs = loadMsOf(record);

  const { score, evidence } = scoreOf({
    page,
    loadMs,
    anonymity,
    leaked: leaked ?? [],
    otherExit: hasMoved ? { seen: exitIp, expected } : null,
    noPlainPage: plain.hasFailed,
    noTlsPage: tls.hasFailed,
    noTunnel: earlier.tunnel === false,
    websocket: outcomeOfTries(record, PROOF.noWebSocket, measured(record, 'socket')).works,
    missing: failedFiles.map(({ asked }) => asked),
  });
  const notes = [
    ...(isWorse ? exposure.evidence.map((line) => `in Chrome: ${line}`) : []),
    ...plain.notes,
    ...tls.notes,
  ];
  const [unloaded] = [
    ...plain.notes,
    ...tls.notes,
    ...missedFiles(facts, [...new Set(failedFiles.map(({ asked }) => asked))]),
  ];
  const { timezone, utcOffsetMinutes } = page;
  const dns = worseDns(earlier.dns, dnsIn(record));
  const untested: Untested = {
    ...earlier.untested,
    ...(unloaded && { browser: unloaded }),
    ...(!leaked && { webrtc: NO_STUN }),
  };
  if (dns) delete untested.dns;
  return {
    anonymity,
    evidence: [...earlier.evidence, ...notes, ...evidence],
    ...{ untested, dns, leaks: [...new Set([...(earlier.leaks ?? []), ...exposure.leaks])] },
    browser: { exitIp, timezone, utcOffsetMinutes, webrtcLeak: leaked ? leaked.length > 0 : null, loadMs, score },
    // Chrome's zone rules are newer than Node's.
    ...(timezone === page.expectedZone && { utcOffsetMinutes }),
  };
}

/** Chrome's look-up is added only if it shows more, since only the earlier one's resolvers have been placed. */
function worseDns(earlier: Dns | null, inChrome: Dns | null): Dns | null {
  if (!earlier || !inChrome) return earlier ?? inChrome;
  const showsMore = (inChrome.ours === true && !earlier.ours) || (inChrome.ownSubnet && !earlier.ownSubnet);
  if (!showsMore) return earlier;
  const ours = earlier.ours === true || inChrome.ours;
  return { ...earlier, ...inChrome, ours, resolvers: [...earlier.resolvers, ...inChrome.resolvers] };
}

/** Whether the plain page, or the TLS one, failed through the proxy's fault. `before` is what the curl stage found. */
function routeOf(facts: Case, tls: boolean, before: boolean | null): { hasFailed: boolean; notes: string[] } {
  const { record, counted } = facts;
  const traffic = tls ? 'TLS' : 'plain HTTP';
  const found = carried(facts, ({ route }) => (route === 'tls') === tls);
  const { failure } = found;
  if (!failure) return { hasFailed: false, notes: [] };

  const isJudges = ['judge-error', 'limited'].includes(outcomeOf(failure)) || turnsChromeAway(record, failure);
  const hasFailed = counted.includes(failure) && !isJudges;
  if (hasFailed && before)
    return {
      hasFailed,
      notes: [`clients differ: ${traffic} works for curl, but not in Chrome: ${describe(failure, record)}`],
    };
  const said = routeNotes(facts, traffic, isJudges ? { carries: null, failure } : found);
  return { hasFailed, notes: said.map((note) => `in Chrome: ${note}`) };
}
