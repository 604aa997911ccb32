import { later, pass, stop, type Stage } from '../bus/stage.js';
import type { CheckRecord } from '../probe/record.js';
import type { Result } from '../result/result.js';
import type { ChromeRunner } from '../runner/chrome-runner.js';
import { decideBrowser } from '../verdict/decide-browser.js';
import { storedRecord, withBrowserRecord } from '../verdict/store.js';

/** Loads the judge's pages in a real Chrome through the proxy, and reports what they saw. */
export function browserStage(check: ChromeRunner): Stage<Result> {
  return async (result, job) => {
    const record = await check(result, job);
    if (!record) return later();

    const decide = (one: CheckRecord) => decideBrowser(one, result);
    const decision = decide(record);
    const stored = withBrowserRecord(job.envelope.payload.record, storedRecord(record, decision, decide));
    const found = { ...decision.fields, stage: 'browser', record: stored };
    return found.status === 'ok' ? pass(found) : stop({ ...found, checkedAt: new Date().toISOString() });
  };
}
