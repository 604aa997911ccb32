import { isIPv4 } from 'node:net';
import { isAnswer } from '../probe/outcome.js';
import type { CheckRecord } from '../probe/record.js';
import { ANONYMITIES, statusOf, type Result } from '../result/result.js';
import { exposureOf } from './anonymity.js';
import { caseOf, having } from './case.js';
import { applyRules, PASSED, type Decision } from './decide.js';
import { exitsOf } from './exits.js';
import { routeNotes } from './findings.js';
import { carried } from './routes.js';
import { scoreOf } from './score.js';

/** What the earlier stages found. */
export type Earlier = Pick<Result, 'anonymity' | 'exitIp' | 'rotating' | 'tunnel' | 'evidence'>;

/** From Chrome's record to a Result's fields, by the same rules as in the curl stage. */
export function decideBrowser(record: CheckRecord, earlier: Earlier): Decision {
  const facts = caseOf(record);
  const passed = { status: 'ok', reason: null, detail: null } as const;
  if (record.observations.length === 0 && !record.undialled && !record.halted) {
    const evidence = [...earlier.evidence, 'Chrome was not tried: it could reach none of the judges this way'];
    return { rule: PASSED, fields: { ...passed, evidence } };
  }

  const { rule, finding } = applyRules(facts);
  const { page } = record;
  if (finding || !page) {
    const { reason, detail, evidence = [] } = finding ?? { reason: 'browser', detail: 'the page could not be read' };
    const inChrome = (text: string) => (record.observations.length > 0 ? `in Chrome: ${text}` : text);
    const verdict = {
      status: statusOf(reason),
      reason,
      detail: inChrome(detail),
      evidence: [...evidence.map(inChrome), ...earlier.evidence],
    };
    return { rule, fields: reason === 'tampered' ? { ...verdict, contentIntact: false } : verdict };
  }

  const exposure = exposureOf(facts);
  const isWorse =
    exposure.anonymity !== 'elite' &&
    ANONYMITIES.findIndex((level) => level === exposure.anonymity) >
      ANONYMITIES.findIndex((level) => level === earlier.anonymity);
  const anonymity = isWorse ? exposure.anonymity : earlier.anonymity;
  const exits = exitsOf(record, record.observations.filter(isAnswer));
  const expected = earlier.exitIp;
  const exitIp = exits.find((exit) => exit === expected) ?? exits[0] ?? expected ?? 'unknown';
  const hasMoved = expected !== null && exitIp !== expected && isIPv4(exitIp) === isIPv4(expected) && !earlier.rotating;
  const leaked = page.webrtcAddresses?.filter(
    (address) => !exits.includes(address) || record.ownAddresses.includes(address),
  );
  const [plain, tls] = [carried(facts, ({ route }) => route !== 'tls'), carried(facts, ({ route }) => route === 'tls')];
  const failedParts = having(facts.counted, 'denied', 'unsupported', 'unreachable', 'dropped', 'cut', 'silent');

  const { score, evidence } = scoreOf({
    page,
    anonymity,
    leaked: leaked ?? [],
    otherExit: hasMoved ? { seen: exitIp, expected } : null,
    noTunnel: earlier.tunnel === false || tls.carries === false,
    missing: failedParts.map(({ asked }) => asked),
  });
  const notes = [
    ...(isWorse ? exposure.evidence : []),
    ...routeNotes(facts, 'plain HTTP', plain),
    ...routeNotes(facts, 'TLS', tls),
  ];
  const { timezone, utcOffsetMinutes, loadMs } = page;
  return {
    rule,
    fields: {
      ...passed,
      anonymity,
      evidence: [...earlier.evidence, ...notes.map((note) => `in Chrome: ${note}`), ...evidence],
      browser: { exitIp, timezone, utcOffsetMinutes, webrtcLeak: leaked ? leaked.length > 0 : null, loadMs, score },
      // Chrome's zone rules are newer than Node's.
      ...(timezone === page.expectedZone && { utcOffsetMinutes }),
    },
  };
}
