import { grouped } from '../common/text.js';
import type { ReadyJudge } from '../judge/judge-pool.js';
import { speedBytes } from '../judge/protocol.js';
import { USER_AGENT, type JudgeRequest } from '../judge/request.js';
import { withDeadline } from '../net/deadline.js';
import { failureIn } from '../net/facts.js';
import type { ProxyConnection } from '../net/proxy-connection.js';
import { MAX_ANSWER_BYTES } from '../net/wire.js';
import { timesOf } from '../probe/client.js';
import { failureEnd, refusalEnd } from '../probe/observe.js';
import type { Observation } from '../probe/record.js';
import { describe } from '../verdict/describe.js';
import { quickestMs, recordWithControls, type Subject } from './subject.js';

/** Our judge ends every connection after two minutes. */
const LONGEST_MS = 100_000;
const TRIES = 3;
/** If the time runs out, the rate of what has come is reported, unless that is too little to tell. */
const MIN_TIMED_BYTES = 4096;

/** Checks a download as it comes, and times it. */
class Download {
  received = 0;
  /** Where the bytes first differed from the judge's. */
  wrongAt: number | null = null;
  askedAt = 0;
  firstAt = 0;
  lastAt = 0;
  readonly #expected: (length: number) => Buffer;

  constructor(nonce: string) {
    this.#expected = speedBytes(nonce);
  }

  readonly take = (piece: Buffer): void => {
    if (piece.length === 0) return;
    if (this.wrongAt === null && !piece.equals(this.#expected(piece.length))) this.wrongAt = this.received;
    this.received += piece.length;
    this.lastAt = performance.now();
    this.firstAt ||= this.lastAt;
  };
}

/** Downloads at most `bytes` from our judge, and compares every byte. */
export async function measureSpeed(subject: Subject, bytes: number): Promise<void> {
  const { recorder, pool, replies, measured } = subject;
  const way = replies.find(({ judge }) => pool.named(judge).baseline.ours?.speed);
  if (!way) return void measured.notes.push('its speed was not measured: it did not reach a judge of ours');

  const judge = pool.named(way.judge);
  const size = Math.min(bytes, judge.baseline.ours?.speed?.maxBytes ?? 0);
  for (let tries = 1; ; tries++) {
    const { seen, download } = await downloadOnce(subject, way, judge, size);
    if (download.wrongAt !== null) return recordWithControls(recorder, seen);
    if (download.received === size || (seen.end.kind === 'deadline' && download.received >= MIN_TIMED_BYTES)) {
      // A proxy may hold the whole file back and then send it in a burst, so the clock starts when a small reply would have come.
      const startedAt = Math.min(download.firstAt, download.askedAt + quickestMs(subject));
      const endedAt = download.received === size ? download.lastAt : performance.now();
      const tookMs = download.firstAt === download.lastAt ? endedAt - download.askedAt : endedAt - startedAt;
      measured.bytesPerSecond = Math.round((1000 * download.received) / Math.max(1, tookMs));
      return;
    }
    // Traffic may be billed, so only a download that has not begun is tried again.
    if (download.received > 0 || tries === TRIES || seen.end.kind === 'deadline')
      return void measured.notes.push(`its speed was not measured: ${describe(seen, recorder.record)}`);
  }
}

async function downloadOnce(
  { client, recorder, signal }: Subject,
  way: Observation,
  judge: ReadyJudge,
  size: number,
): Promise<{ seen: Observation; download: Download }> {
  const { record, scrub } = recorder;
  const { scheme, route } = way;
  const base = judge.request('speed');
  // Chunk marks add to the bytes on the wire.
  const request = {
    ...base,
    path: `${base.path}${base.path.includes('?') ? '&' : '?'}bytes=${size}`,
    maxBytes: 1.1 * size + MAX_ANSWER_BYTES,
  };
  const download = new Download(request.nonce);
  await client.hangUp();
  const connection = client.connection(scheme);
  const startedAt = performance.now();

  const context = { scrub, hasLogin: record.hasLogin };
  let end: Observation['end'];
  try {
    const refused = await withDeadline(connection, Math.min(LONGEST_MS, record.timeoutMs), signal, () =>
      fetch(connection, way, request, download),
    );
    end = refused
      ? refusalEnd(refused, context)
      : { kind: 'response', status: 200, match: download.received < size ? 'cut' : 'same' };
  } catch (error) {
    end = failureEnd(failureIn(error), context);
  }
  if (download.received > size) download.wrongAt ??= size;
  if (download.wrongAt !== null) {
    const changes = [`its bytes differ from the judge's after the first ${grouped(download.wrongAt)}`];
    end = { kind: 'response', status: 200, match: 'changed', changes };
  }
  const times = timesOf(connection, startedAt, performance.now(), recorder);
  await client.close(connection);
  return { seen: { client: 'socket', scheme, route, judge: judge.name, asked: 'speed', ...times, end }, download };
}

/** Gives the response if it is not the download. */
async function fetch(
  connection: ProxyConnection,
  { route, socksTarget }: Observation,
  request: JudgeRequest,
  download: Download,
) {
  await connection.open();
  if (route !== 'forward') await connection.tunnel(request.target, socksTarget ?? 'address', USER_AGENT);
  if (route === 'tls') await connection.secure(request.target);
  download.askedAt = performance.now();
  return connection.download(request, route === 'forward', download.take);
}
