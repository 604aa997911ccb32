import type { CheckRecord } from '../probe/record.js';
import { statusOf, type Result } from '../result/result.js';
import { caseOf, type Case } from './case.js';
import { findingsOf } from './findings.js';
import { mayHaveBannedUs } from './patterns.js';
import { RULES, type Finding } from './rules.js';

export interface Decision {
  /** The name of the rule that decided, or `passed` if none applied. */
  rule: string;
  fields: Partial<Result> & Pick<Result, 'status' | 'reason' | 'detail' | 'evidence'>;
}

export const PASSED = 'passed';
const NAME_THE_SCHEME = '; if it bans callers after a greeting in the wrong protocol, name its scheme in the list';

/** From the curl stage's record to a Result's fields. The same record always gives the same fields. */
export function decide(record: CheckRecord): Decision {
  const facts = caseOf(record);
  const { rule, finding } = applyRules(facts);
  if (!finding) return { rule, fields: { ...findingsOf(facts), status: 'ok', reason: null, detail: null } };

  const { reason, detail, evidence = [], untested } = finding;
  const status = statusOf(reason);
  const findings = status === 'unsafe' ? { ...soFar(facts), contentIntact: isChange(rule) ? false : null } : {};
  const hint = status === 'dead' && reason !== 'auth' && mayHaveBannedUs(facts) ? NAME_THE_SCHEME : '';
  return {
    rule,
    fields: { ...findings, ...(untested && { untested }), status, reason, detail: detail + hint, evidence },
  };
}

/** Whether a rule is about content that did not arrive as it was sent. */
export function isChange(rule: string): boolean {
  return ['changed-content', 'swapped-page', 'changed-outside-tunnel', 'replaced-every-time'].includes(rule);
}

export function applyRules(facts: Case): { rule: string; finding?: Finding } {
  for (const { name, needsFullCheck, apply } of RULES) {
    const finding = needsFullCheck && facts.record.heartbeat ? undefined : apply(facts);
    if (finding) return { rule: name, finding };
  }
  return { rule: PASSED };
}

/** A forgery ends the check at once, before the controls that would prove a `false`. */
function soFar(facts: Case): Partial<Result> {
  const findings = { ...findingsOf(facts), untested: null };
  for (const name of ['plainHttp', 'tunnel', 'remoteDns'] as const) if (findings[name] === false) findings[name] = null;
  return findings;
}
