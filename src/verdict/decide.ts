import type { CheckRecord } from '../probe/record.js';
import { statusOf, type Result } from '../result/result.js';
import { caseOf, type Case } from './case.js';
import { findingsOf } from './findings.js';
import { RULES, type Finding } from './rules.js';

export interface Decision {
  /** The name of the rule that decided, or `passed` if none applied. */
  rule: string;
  fields: Partial<Result> & Pick<Result, 'status' | 'reason' | 'detail' | 'evidence'>;
}

export const PASSED = 'passed';

/** From the curl stage's record to a Result's fields. The same record always gives the same fields. */
export function decide(record: CheckRecord): Decision {
  const facts = caseOf(record);
  const { rule, finding } = applyRules(facts);
  if (!finding) return { rule, fields: { ...findingsOf(facts), status: 'ok', reason: null, detail: null } };

  const { reason, detail, evidence = [] } = finding;
  const status = statusOf(reason);
  const findings =
    status === 'unsafe' ? { ...findingsOf(facts), contentIntact: reason === 'tampered' ? false : null } : {};
  return { rule, fields: { ...findings, status, reason, detail, evidence } };
}

export function applyRules(facts: Case): { rule: string; finding?: Finding } {
  for (const { name, apply } of RULES) {
    const finding = apply(facts);
    if (finding) return { rule: name, finding };
  }
  return { rule: PASSED };
}
