// Some lists take many seconds to read, in pieces that cannot be interrupted. A server reads them in another thread.
import { on } from 'node:events';
import { Worker } from 'node:worker_threads';
import { UsageError } from '../../common/errors.js';
import { packageFile } from '../../common/package-files.js';
import type { Proxy, Scheme } from '../../proxy/proxy.js';

export interface Upload {
  body: readonly Uint8Array[];
  scheme?: Scheme;
  columns?: string;
  mostProxies: number;
  /** How many of the skipped lines are named. */
  mostProblems: number;
}

export interface LeftOut {
  duplicates: number;
  skipped: number;
  /** The first lines that were skipped, and why. */
  problems: string[];
  warnings: string[];
}

/** The list gave no proxy, or cannot be read to its end. */
export class ListRefused extends UsageError {
  constructor(
    message: string,
    readonly leftOut: LeftOut,
  ) {
    super(message);
  }
}

/** What the thread sends. After a batch it waits for any message. */
export type Message = { batch: Proxy[] } | { leftOut: LeftOut; refusal?: string };

/** The list is read to its end before the first batch comes, so one that is damaged or past a limit gives none. */
export async function* readInThread(upload: Upload, onEnd: (leftOut: LeftOut) => void): AsyncGenerator<Proxy[]> {
  const thread = new Worker(packageFile('dist/lists/upload/thread.js'), { workerData: upload, execArgv: [] });
  try {
    for await (const [message] of on(thread, 'message') as AsyncIterable<[Message]>) {
      if ('leftOut' in message) {
        if (message.refusal !== undefined) throw new ListRefused(message.refusal, message.leftOut);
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
