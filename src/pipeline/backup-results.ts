import { readBackup } from '../bus/backup/backup-file.js';
import { readOrLocked } from '../bus/envelope.js';
import { CLOCKS_DIFFER_MS } from '../common/duration.js';
import { UsageError } from '../common/errors.js';
import { SecretError } from '../common/secret.js';
import { proxyKey } from '../proxy/proxy.js';
import type { Result } from '../result/result.js';
import { outranks } from '../status/overview.js';
import { finalResultOf, isFinished, rankedStatus } from '../status/envelope-status.js';

interface Found {
  /** The job's position in the file. */
  index: number;
  result: Result;
  group: string | null;
}

/**
 * The finished results in a backup, or in some groups of it: for each proxy the latest. The file is read twice, to keep
 * memory small.
 */
export async function* resultsInBackup(file: string, name = file, groups?: readonly string[]): AsyncGenerator<Found> {
  const future = new Date(Date.now() + CLOCKS_DIFFER_MS).toISOString();
  const unseen = new Set(groups);
  const latest = new Map<string, { index: number; status: Result['status']; checkedAt: string }>();
  for await (const { index, result, group } of finishedIn(file, name)) {
    if (groups && !groups.includes(group ?? '')) continue;
    unseen.delete(group ?? '');
    const checkedAt = result.checkedAt ?? '';
    const next = { index, status: rankedStatus(result), checkedAt: checkedAt > future ? '' : checkedAt };
    const held = latest.get(proxyKey(result));
    const [older, newer] = held && held.checkedAt > next.checkedAt ? [next, held] : [held, next];
    latest.set(proxyKey(result), !older || outranks(newer.status, older.status) ? newer : older);
  }
  const [missing] = unseen;
  if (missing !== undefined) throw new UsageError(`${name} holds no finished result of the group ${missing}`);
  for await (const found of finishedIn(file, name)) {
    if (latest.get(proxyKey(found.result))?.index === found.index) yield found;
  }
}

async function* finishedIn(file: string, name: string): AsyncGenerator<Found> {
  let index = 0;
  for await (const { body, tube } of readBackup(file, name)) {
    const envelope = readOrLocked(body.toString());
    if (envelope instanceof SecretError) throw new SecretError(name);
    const result = typeof envelope !== 'string' && isFinished(envelope, tube) && finalResultOf(envelope, tube);
    if (result) yield { index, result, group: envelope.groupid === null ? null : String(envelope.groupid) };
    index++;
  }
}
