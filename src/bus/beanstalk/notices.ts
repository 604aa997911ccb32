/*
 * A notice is a short text that a running process shows to everyone on the same beanstalkd. It is spelled out in the
 * names of empty tubes that the process watches. So it needs no disk, is no job, and goes when its process goes.
 */
import { createHash } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { pause } from '../../common/async.js';
import type { Endpoint } from '../../common/endpoint.js';
import { silentLog } from '../../common/log.js';
import type { Connection } from './queue-connection.js';
import { Link } from './link.js';

export const NOTICE_PREFIX = 'proxybus.notice.';

export interface Notice {
  content: unknown;
  /** How many processes show this same notice. */
  senders: number;
}

const PART_LENGTH = 140;
/** beanstalkd looks at every tube on each command, so a notice may not have very many. */
const MAX_PARTS = 200;
const MAX_BYTES = 4_000_000;
const TICK_MS = 200;
/**
 * A frozen process keeps its connection. So a notice counts only while its first tube is paused, and its owner must
 * renew that pause.
 */
const LEASE_SECONDS = 30;
const RENEW_MS = 5000;

/** Shows what `read` returns under `topic`, until the signal aborts. While it returns null, nothing is shown. */
export async function showNotice(
  server: Endpoint,
  topic: string,
  read: () => object | null,
  signal: AbortSignal,
): Promise<void> {
  const link = new Link(server, silentLog);
  signal.addEventListener('abort', () => link.close());
  let shown = { connection: null as Connection | null, text: '', tubes: [] as string[], at: 0 };
  while (!signal.aborted) {
    try {
      const connection = await link.get();
      const text = JSON.stringify(read());
      if (connection !== shown.connection || text !== shown.text || performance.now() - shown.at > RENEW_MS) {
        const tubes = text === 'null' ? [] : tubesFor(topic, text);
        await replace(connection, shown.tubes, tubes);
        shown = { connection, text, tubes, at: performance.now() };
      }
    } catch {
      // beanstalkd is away. The notice is shown again on the next connection.
    }
    await pause(TICK_MS, signal);
  }
}

/**
 * Reports the notices under `topic` a few times a second, until the signal aborts. There are none while beanstalkd is
 * down.
 */
export async function watchNotices(
  server: Endpoint,
  topic: string,
  onNotices: (notices: Notice[]) => void,
  signal: AbortSignal,
): Promise<void> {
  const link = new Link(server, silentLog);
  signal.addEventListener('abort', () => link.close());
  const read = async (connection: Connection) => readNotices(connection, await connection.tubeNames(), topic);
  while (!signal.aborted) {
    onNotices(
      await link
        .get()
        .then(read)
        .catch(() => []),
    );
    await pause(TICK_MS, signal);
  }
}

/** The notices under `topic`, given the names of all tubes. One that is incomplete or damaged is left out. */
export async function readNotices(connection: Connection, tubes: readonly string[], topic: string): Promise<Notice[]> {
  const prefix = `${NOTICE_PREFIX}${topic}.`;
  const found = new Map<string, { first: string; parts: string[] }>();
  for (const tube of tubes.filter((name) => name.startsWith(prefix))) {
    const [id = '', index, part = ''] = tube.slice(prefix.length).split('.');
    if (!(Number(index) < MAX_PARTS)) continue;
    const notice = found.get(id) ?? { first: tube, parts: [] };
    notice.parts[Number(index)] = part;
    if (index === '0') notice.first = tube;
    found.set(id, notice);
  }

  const notices = [...found.values()].map(async ({ first, parts }) => {
    const stats = await connection.stats(`stats-tube ${first}`);
    // A notice that was replaced just now has no tube any more, but it was current when the tubes were listed.
    const senders = stats ? Number(stats['current-watching']) : 1;
    const content = stats?.['pause-time-left'] === '0' ? undefined : contentOf(parts);
    return content === undefined ? [] : [{ content, senders }];
  });
  return (await Promise.all(notices)).flat();
}

/** The new notice is whole before the old one goes, so that a reader always finds one. */
async function replace(connection: Connection, old: readonly string[], tubes: readonly string[]): Promise<void> {
  const [first, ...rest] = tubes;
  const commands = [
    ...(first ? [`watch ${first}`, `pause-tube ${first} ${LEASE_SECONDS}`] : []),
    ...rest.map((tube) => `watch ${tube}`),
    ...old.filter((tube) => !tubes.includes(tube)).map((tube) => `ignore ${tube}`),
  ];
  await Promise.all(commands.map((command) => connection.send(command)));
}

function tubesFor(topic: string, text: string): string[] {
  const id = createHash('sha256').update(text).digest('hex').slice(0, 12);
  const parts =
    deflateRawSync(text)
      .toString('base64url')
      .match(new RegExp(`.{1,${PART_LENGTH}}`, 'g')) ?? [];
  return parts.length > MAX_PARTS ? [] : parts.map((part, index) => `${NOTICE_PREFIX}${topic}.${id}.${index}.${part}`);
}

function contentOf(parts: readonly string[]): unknown {
  try {
    return JSON.parse(
      inflateRawSync(Buffer.from(parts.join(''), 'base64url'), { maxOutputLength: MAX_BYTES }).toString(),
    );
  } catch {
    return undefined;
  }
}
