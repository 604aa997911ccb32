import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { Condition } from '../common/async.js';
import { openHistory } from '../history/index.js';
import type { ListedProxy } from '../lists/read.js';
import type { Finished } from '../pipeline/check.js';
import type { Proxy } from '../proxy/proxy.js';
import type { Result } from '../result/result.js';
import type { Options } from '../settings/schema.js';
import type { Terminal } from '../output/terminal.js';
import { terminalLog } from './logging.js';

type Check = (batches: AsyncIterable<readonly Proxy[]>, ended: AbortSignal) => AsyncGenerator<Finished[]>;

/**
 * Runs `check`, and stores each batch in the history before it is printed. With `--resume`, the proxies that the
 * interrupted run settled are not checked again: their stored results are given instead, so the output is whole.
 */
export async function* checkAndSave(
  batches: AsyncIterable<readonly ListedProxy[]>,
  check: Check,
  { sources, options, terminal }: { sources: readonly string[]; options: Options; terminal: Terminal },
): AsyncGenerator<Result[]> {
  const history = openHistory(options.data, { retentionMs: options.retention, log: terminalLog(terminal) });
  const run = history.beginRun(keyOf(sources, options), options.resume);
  if (options.resume)
    terminal.say(run.resumed ? 'Carrying on the interrupted run.' : 'No interrupted run of these lists: checking all.');

  const earlier: Result[] = [];
  const changed = new Condition();
  const over = new AbortController();
  async function* unsettled() {
    for await (const batch of batches) {
      const due = batch.filter((proxy) => {
        const result = run.resumed ? run.earlierResult(proxy) : null;
        if (result) earlier.push({ ...result, ...(proxy.list && { list: proxy.list }) });
        return !result;
      });
      changed.notifyAll();
      // The list is read no faster than its stored results are printed.
      while (earlier.length > 0 && !over.signal.aborted) await changed.wait(over.signal);
      if (over.signal.aborted) return;
      yield due;
    }
  }

  const checking = check(unsettled(), over.signal);
  try {
    for (let next = checking.next(); ;) {
      const step = earlier.length > 0 ? undefined : await firstOf(next, changed);
      if (!step) {
        const results = earlier.splice(0);
        changed.notifyAll();
        yield results;
        continue;
      }
      if (step.done) break;
      history.record(
        step.value.map((envelope) => ({ ...envelope, groupid: envelope.groupid ?? options.group ?? run.group })),
      );
      yield step.value.map(({ payload }) => payload);
      (next = checking.next()).catch(() => undefined);
    }
    run.finish();
  } finally {
    over.abort();
    await checking.return(undefined);
    history.close();
  }
}

/** Resolves to the value of `next`, or to undefined if the condition is notified first. */
async function firstOf<T>(next: Promise<T>, changed: Condition): Promise<T | undefined> {
  const settled = new AbortController();
  try {
    return await Promise.race([next, changed.wait(settled.signal).then(() => undefined)]);
  } finally {
    settled.abort();
  }
}

/** Runs with one key give the same kind of results. It is hashed, since a list's URL may hold a secret. */
function keyOf(sources: readonly string[], { stages, scheme, samples, speed, reach }: Options): string {
  const places = sources.map((source) => (/^(-$|https?:)/i.test(source) ? source : resolve(source)));
  // Left out when there are none, so that a run saved before these flags existed keeps its key.
  const measurements = (samples ?? speed ?? reach[0]) ? [samples, speed, reach] : [];
  return createHash('sha256')
    .update(JSON.stringify([places, stages, scheme, ...measurements]))
    .digest('hex');
}
