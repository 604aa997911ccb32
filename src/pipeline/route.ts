import { END_TUBES, HISTORY_TUBE } from '../bus/address.js';
import { createEnvelope, type Envelope } from '../bus/envelope.js';
import type { Proxy } from '../proxy/proxy.js';

export interface RouteOptions {
  /** Each stage's tube has the stage's name. */
  stages: readonly string[];
  /** One tube for every ending, in place of located, stopped and errors. */
  endTube?: string;
  group?: string;
  /** Unix seconds. */
  since?: number;
  till?: number;
}

const STEP_NAMES = new Map([
  ['curl', 'check'],
  ['timezone', 'locate'],
  ['browser', 'browse'],
]);

/** The envelope that takes a proxy through the stages. Its addresses name no server, so any worker can follow them. */
export function envelopeFor(proxy: Proxy, options: RouteOptions): Envelope {
  return envelopeMaker(options)(proxy);
}

/** The same for a whole list, with the route worked out once. */
export function envelopeMaker({ stages, endTube, group, since, till }: RouteOptions): (proxy: Proxy) => Envelope {
  const end = (name: keyof typeof END_TUBES) => `${name}:${endTube ?? END_TUBES[name]}`;
  const [first, ...rest] = [...stages.map((stage) => `${STEP_NAMES.get(stage) ?? 'run'}:${stage}`), end('done')];
  const way = { steps: [first, ...rest], onstop: end('stop'), onerror: end('error'), group, since, till } as const;
  return ({ scheme, host, port, user, pass }) => createEnvelope({ scheme, host, port, user, pass }, way);
}

const FINAL_TUBES: readonly string[] = [...Object.values(END_TUBES), HISTORY_TUBE];

/** Whether an envelope in this tube has come to an end, as opposed to waiting for a stage. */
export function isFinished({ route, replyto }: Envelope, tube: string): boolean {
  if (FINAL_TUBES.includes(tube)) return true;
  const last = route.at(-1);
  if (!last || STEP_NAMES.has(tube) || last.tube === tube) return false;
  return last.outcome !== 'pass' || replyto.length === 0;
}
