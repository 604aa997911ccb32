import { counts, excuseFor } from '../probe/controls.js';
import { outcomeOf, type Outcome } from '../probe/outcome.js';
import type { CheckRecord, Observation } from '../probe/record.js';
import { openFailures, repliesIn } from '../probe/queries.js';

/** A record, sorted for the rules. */
export interface Case {
  record: CheckRecord;
  /** The judges' replies that came through unchanged. */
  replies: Observation[];
  /** The failures whose question got no answer later. */
  failures: Observation[];
  /** Those of them whose controls all worked. Only these may count against the proxy. */
  counted: Observation[];
  /** Those that a failed control may explain. */
  excused: Observation[];
}

export function caseOf(record: CheckRecord): Case {
  const failures = openFailures(record);
  return {
    record,
    replies: repliesIn(record),
    failures,
    counted: failures.filter((failure) => counts(record, failure)),
    excused: failures.filter((failure) => excuseFor(record, failure)),
  };
}

/** The observations with one of these outcomes. Those made without the login are left out. */
export function having(observations: readonly Observation[], ...outcomes: Outcome[]): Observation[] {
  return observations.filter((seen) => !seen.withoutLogin && outcomes.includes(outcomeOf(seen)));
}
