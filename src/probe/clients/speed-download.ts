import { grouped } from '../../common/text.js';
import { speedBytes } from '../../judge/protocol.js';
import { bodyDifferences } from '../../judge/comparison.js';
import { failureIn } from '../../net/facts.js';
import { MAX_ANSWER_BYTES } from '../../net/wire.js';
import { failureEnd, refusalEnd } from '../observe.js';
import type { Observation } from '../record.js';
import { connect, type Attempt, type Ending } from './attempt.js';

/** Chunk marks add to the bytes on the wire. */
const OVERHEAD = 1.1;

/** Downloads from our judge for `--speed`, and compares every byte as it comes. */
export async function download(attempt: Attempt): Promise<Ending> {
  const { request, connection, controlTargets, observer } = attempt;
  const judge = controlTargets.pool.named(request.judge);
  const size = Math.min(request.maxBytes, judge.baseline.ours?.speed?.maxBytes ?? 0);
  const base = judge.request('speed');
  const path = `${base.path}${base.path.includes('?') ? '&' : '?'}bytes=${size}`;
  await connect(attempt, judge.target);

  const expected = speedBytes(base.nonce);
  const askedAt = performance.now();
  const arrived = { bytes: 0, firstMs: 0, lastMs: 0 };
  const wrong: { after?: number } = {};
  const take = (piece: Buffer) => {
    if (piece.length === 0) return;
    if (!piece.equals(expected(piece.length))) wrong.after ??= arrived.bytes;
    arrived.lastMs = Math.round(performance.now() - askedAt);
    if (arrived.bytes === 0) arrived.firstMs = arrived.lastMs;
    arrived.bytes += piece.length;
    if (arrived.bytes > size) wrong.after ??= size;
  };

  let end: Observation['end'];
  try {
    const sent = { ...base, path, maxBytes: OVERHEAD * size + MAX_ANSWER_BYTES };
    const refused = await connection.download(sent, request.route === 'forward', take);
    end = refused
      ? refusalEnd(refused, observer, judge.baseline)
      : { kind: 'response', status: 200, match: arrived.bytes < size ? 'cut' : 'compared' };
  } catch (error) {
    end = failureEnd(failureIn(error), observer);
  }
  if (wrong.after === undefined) return { end, download: arrived };
  const differences = bodyDifferences([`its bytes differ from the judge's after the first ${grouped(wrong.after)}`]);
  return { end: { kind: 'response', status: 200, match: 'compared', differences } };
}
