// Some lists take many seconds to read, in pieces that cannot be interrupted. A server reads them in another thread.
import { on } from 'node:events';
import { Worker } from 'node:worker_threads';
import { UsageError } from '../../common/errors.js';
import { packageFile } from '../../common/package-files.js';
import type { Proxy, Scheme } from '../../proxy/proxy.js';

export const MAX_PROBLEMS_SHOWN = 20;

export interface Upload {
  body: readonly Uint8Array[];
  scheme?: Scheme;
  columns?: string;
  mostProxies: number;
}

export interface LeftOut {
  duplicates: number;
  skipped: number;
  /** The first lines that were skipped, and why. */
  problems: string[];
  warnings: string[];
}

/** What the thread sends. After a batch it waits for any message. */
export type Message = { batch: Proxy[] } | { leftOut: LeftOut } | { refusal: string };

/** The list is read to its end before the first batch comes, so one that is damaged or past a limit gives none. */
export async function* readInThread(upload: Upload, onEnd: (leftOut: LeftOut) => void): AsyncGenerator<Proxy[]> {
  const thread = new Worker(packageFile('dist/lists/upload/thread.js'), { workerData: upload, execArgv: [] });
  try {
    for await (const [message] of on(thread, 'message') as AsyncIterable<[Message]>) {
      if ('refusal' in message) throw new UsageError(message.refusal);
      if ('leftOut' in message) {
        onEnd(message.leftOut);
        return;
      }
      thread.postMessage('more');
      yield message.batch;
    }
  } finally {
    await thread.terminate();
  }
}
