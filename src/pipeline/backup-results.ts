import { readBackup } from '../bus/backup/format.js';
import { readEnvelope } from '../bus/envelope.js';
import { proxyKey } from '../proxy/proxy.js';
import type { Result } from '../result/result.js';
import { outranks } from './overview.js';
import { resultOf } from './payload.js';
import { isFinished } from './route.js';

/** The finished results in a backup: for each proxy the latest. The file is read twice, to keep memory small. */
export async function* resultsInBackup(file: string, name = file): AsyncGenerator<Result> {
  const latest = new Map<string, { index: number; status: Result['status']; checkedAt: string }>();
  for await (const { index, result } of finishedIn(file, name)) {
    const next = { index, status: result.status, checkedAt: result.checkedAt ?? '' };
    const held = latest.get(proxyKey(result));
    const [older, newer] = held && held.checkedAt > next.checkedAt ? [next, held] : [held, next];
    latest.set(proxyKey(result), !older || outranks(newer.status, older.status) ? newer : older);
  }
  for await (const { index, result } of finishedIn(file, name)) {
    if (latest.get(proxyKey(result))?.index === index) yield result;
  }
}

async function* finishedIn(file: string, name: string): AsyncGenerator<{ index: number; result: Result }> {
  let index = 0;
  for await (const { body, tube } of readBackup(file, name)) {
    const envelope = readEnvelope(body.toString());
    const result = typeof envelope !== 'string' && isFinished(envelope, tube) && resultOf(envelope);
    if (result) yield { index, result };
    index++;
  }
}
