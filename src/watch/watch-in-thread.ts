// Reading a list, or a round of heartbeats, can take seconds. The panel shares the process, so the watch has a thread.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { untilAborted, within } from '../common/async.js';
import type { Log } from '../common/log.js';
import { packageFile } from '../common/package-files.js';
import type { WatchSettings } from './watch.js';

/** Long enough for an alert that is being posted. */
const STOP_MS = 12_000;

/** Runs until the signal aborts. Rejects if the watch fails. */
export async function watchInThread(settings: WatchSettings, log: Log, signal: AbortSignal): Promise<void> {
  const thread = new Worker(packageFile('dist/watch/thread.js'), { workerData: settings, execArgv: [] });
  thread.on('message', ([level, facts, message]: [keyof Log, object, string]) => log[level](facts, message));
  const ended = once(thread, 'exit');
  try {
    await Promise.race([ended, untilAborted(signal)]);
    thread.postMessage('stop');
    await within(STOP_MS, ended, null);
  } finally {
    await thread.terminate();
  }
}
