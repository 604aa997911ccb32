// Only the worker that holds a job can delete it. So a notice asks the workers to give up the jobs of a group.
import * as z from 'zod';
import type { Endpoint } from '../../common/endpoint.js';
import type { Cancellation } from '../tubes.js';
import { showNotice, watchNotices, type Notice } from './notices.js';

const TOPIC = 'cancel';
const format = z.object({ version: z.literal(1), group: z.string(), tubes: z.array(z.string()).optional() });

export function showCancellation(server: Endpoint, cancellation: Cancellation, signal: AbortSignal): Promise<void> {
  return showNotice(server, TOPIC, () => ({ version: 1, ...cancellation }), signal);
}

export function watchCancellations(
  server: Endpoint,
  hear: (one: Cancellation) => void,
  signal: AbortSignal,
): Promise<void> {
  const read = (notices: Notice[]) => {
    for (const one of notices.flatMap(({ content }) => format.safeParse(content).data ?? [])) hear(one);
  };
  return watchNotices(server, TOPIC, read, signal);
}
