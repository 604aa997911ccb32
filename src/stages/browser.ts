import { later, pass, stop, type Stage } from '../bus/stage.js';
import { storedRecord, withBrowserRecord } from '../probe/stored.js';
import type { Result } from '../result/result.js';
import { decideBrowser } from '../verdict/decide-browser.js';
import { chromeObserver, type ChromeOptions } from './observe-chrome.js';

/** Loads the judge's pages in a real Chrome through the proxy, and reports what they saw. */
export function browserStage(options: ChromeOptions): Stage<Result> {
  const observe = chromeObserver(options);

  return async (result, job) => {
    const record = await observe(result, job);
    if (!record) return later();

    const { rule, fields } = decideBrowser(record, result);
    const stored = withBrowserRecord(job.envelope.payload.record, storedRecord({ ...record, rule }));
    const found = { ...fields, stage: 'browser', record: stored };
    return fields.status === 'ok' ? pass(found) : stop({ ...found, checkedAt: new Date().toISOString() });
  };
}
