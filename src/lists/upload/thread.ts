// The thread that `readInThread` starts.
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { UsageError } from '../../common/errors.js';
import { grouped } from '../../common/text.js';
import { describeSkipped, describeWarning, openUpload, type ListOptions } from '../read.js';
import type { LeftOut, Message, Upload } from './read-in-thread.js';

const { body, scheme, columns, mostProxies, mostProblems } = workerData as Upload;
const leftOut: LeftOut = { duplicates: 0, skipped: 0, problems: [], warnings: [] };

function open(listeners: Pick<ListOptions, 'onSkip' | 'onWarning'> = {}) {
  const pieces = body.map(({ buffer, byteOffset, byteLength }) => Buffer.from(buffer, byteOffset, byteLength));
  return openUpload(Readable.from(pieces), { scheme, columns, ...listeners });
}

async function examine(): Promise<void> {
  const { problems, warnings } = leftOut;
  const { batches, counts } = open({
    onSkip: (line) => ++leftOut.skipped <= mostProblems && problems.push(describeSkipped(line)),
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
  leftOut.duplicates = counts.duplicates;
}

async function serve(port: MessagePort): Promise<void> {
  const send = (message: Message) => port.postMessage(message);
  try {
    await examine();
    for await (const batch of open().batches) {
      send({ batch });
      await once(port, 'message');
    }
    send({ leftOut });
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    send({ leftOut, refusal: error.message });
  }
}

if (parentPort) await serve(parentPort);
