import { grouped } from '../common/text.js';
import type { Terminal } from '../output/terminal.js';
import type { Expectation } from '../result/expectation.js';
import { withoutRecord, type Result } from '../result/result.js';
import { Assessment, describeFinding, describeOffender, subjectOf } from '../watch/assessment.js';
import { EXIT } from './exit.js';

const MOST_OFFENDERS = 20;
const STYLES = { holds: undefined, open: 'yellow', fails: 'red' } as const;

/** What `check --expect` adds to a run. */
export class Expectations {
  readonly #assessments: Assessment<Result>[];
  #hasSeenAll = false;

  constructor(expectations: readonly Expectation[]) {
    this.#assessments = expectations.map((expectation) => new Assessment(expectation, MOST_OFFENDERS));
  }

  /** Passes the results on unchanged. */
  async *watch(batches: AsyncIterable<readonly Result[]>): AsyncGenerator<readonly Result[]> {
    for await (const results of batches) {
      for (const assessment of this.#assessments)
        for (const result of results) assessment.add(subjectOf(result), withoutRecord(result));
      yield results;
    }
    this.#hasSeenAll = true;
  }

  /** Prints each with its figure and its offenders, and gives the exit code. */
  conclude(terminal: Terminal): number {
    if (this.#assessments.length === 0) return EXIT.done;
    if (!this.#hasSeenAll) {
      terminal.say('The run ended before every proxy was checked, so the expectations are open', 'yellow');
      return EXIT.failed;
    }
    const findings = this.#assessments.map((assessment) => assessment.finding());
    for (const finding of findings) {
      const { offenders, offenderCount, expectation, outcome } = finding;
      terminal.say(describeFinding(finding), STYLES[outcome]);
      for (const result of offenders) terminal.say(`  ${describeOffender(result, expectation)}`);
      if (offenderCount > offenders.length) terminal.say(`  and ${grouped(offenderCount - offenders.length)} more`);
    }
    const has = (outcome: keyof typeof STYLES) => findings.some((finding) => finding.outcome === outcome);
    return has('fails') ? EXIT.unmet : has('open') ? EXIT.failed : EXIT.done;
  }
}
