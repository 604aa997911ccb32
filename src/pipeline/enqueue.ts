import { waitMs } from '../bus/router.js';
import { BodyTooBig, type Tubes } from '../bus/tubes.js';
import { maskedUrl, type Proxy } from '../proxy/proxy.js';
import { envelopeMaker, firstTubeOf, type RouteOptions } from './route.js';

export interface EnqueueOptions extends RouteOptions {
  priority?: number;
  /** Proxies a second. Each job is stored at once with a delay, so queuing itself is no slower. */
  rate?: number;
  signal?: AbortSignal;
  /** Hears the ids of the envelopes just before they are put. */
  onPutting?: (ids: string[]) => void;
  /** Hears how many are stored so far. */
  onProgress?: (queued: number) => void;
  /** Hears of a proxy that cannot be queued. The rest go on. */
  onRefused?: (message: string) => void;
}

/** Queues one envelope for each proxy, and resolves to their number. It stops early if the signal aborts. */
export async function enqueue(
  batches: AsyncIterable<readonly Proxy[]> | Iterable<readonly Proxy[]>,
  tubes: Tubes,
  options: EnqueueOptions,
): Promise<number> {
  const { priority, rate, signal } = options;
  const startAt = Math.max(options.since ?? 0, Date.now() / 1000);
  const envelopeFor = envelopeMaker(options);
  let position = 0;
  let queued = 0;

  for await (const batch of batches) {
    if (signal?.aborted) break;
    const jobs = batch.map((proxy) => ({
      proxy,
      envelope: envelopeFor(proxy, rate ? startAt + position++ / rate : options.since),
    }));
    options.onPutting?.(jobs.map(({ envelope }) => envelope.id));
    const puts = jobs.map(async ({ proxy, envelope }) => {
      try {
        await tubes.put(firstTubeOf(envelope), envelope, { priority, delayMs: waitMs(envelope) });
        queued++;
      } catch (error) {
        if (!(error instanceof BodyTooBig) || !options.onRefused) throw error;
        options.onRefused(`${maskedUrl(proxy).slice(-200)} was not queued: ${error.message}`);
      }
    });
    await Promise.all(puts).finally(() => options.onProgress?.(queued));
  }
  return queued;
}
