// The thread that `readInThread` starts.
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { UsageError } from '../../common/errors.js';
import { grouped } from '../../common/text.js';
import { describeSkipped, describeWarning, openUpload, type ListOptions } from '../read.js';
import { MAX_PROBLEMS_SHOWN, type LeftOut, type Message, type Upload } from './in-thread.js';

const { body, scheme, columns, mostProxies } = workerData as Upload;

function open(listeners: Pick<ListOptions, 'onSkip' | 'onWarning'> = {}) {
  const pieces = body.map(({ buffer, byteOffset, byteLength }) => Buffer.from(buffer, byteOffset, byteLength));
  return openUpload(Readable.from(pieces), { scheme, columns, ...listeners });
}

async function examine(): Promise<LeftOut> {
  const problems: string[] = [];
  const warnings: string[] = [];
  const { batches, counts } = open({
    onSkip: (line) => problems.length < MAX_PROBLEMS_SHOWN && problems.push(describeSkipped(line)),
    onWarning: (warning) => warnings.push(describeWarning(warning)),
  });
  let proxies = 0;
  for await (const batch of batches) {
    proxies += batch.length;
    if (proxies > mostProxies)
      throw new UsageError(
        `an upload may hold at most ${grouped(mostProxies)} proxies: queue a longer list with givethejob`,
      );
  }
  return { duplicates: counts.duplicates, skipped: counts.skipped, problems, warnings };
}

async function serve(port: MessagePort): Promise<void> {
  const send = (message: Message) => port.postMessage(message);
  try {
    const leftOut = await examine();
    for await (const batch of open().batches) {
      send({ batch });
      await once(port, 'message');
    }
    send({ leftOut });
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    send({ refusal: error.message });
  }
}

if (parentPort) await serve(parentPort);
