import { END_TUBES } from '../bus/address.js';
import { createEnvelope, type Envelope } from '../bus/envelope.js';
import type { ListedProxy } from '../lists/read.js';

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

/** Makes the envelopes that take proxies through the stages. Their addresses name no server, so any worker can follow them. */
export function envelopeMaker(options: RouteOptions): (proxy: ListedProxy, since?: number) => Envelope {
  const { stages, endTube, group, till } = options;
  const end = (name: keyof typeof END_TUBES) => `${name}:${endTube ?? END_TUBES[name]}`;
  const [first, ...rest] = [...stages.map((stage) => `${STEP_NAMES.get(stage) ?? 'run'}:${stage}`), end('done')];
  const steps = [first, ...rest] as const;
  const onstop = end('stop');
  const onerror = end('error');
  return ({ scheme, host, port, user, pass, claimedCountry, list }, since = options.since) => {
    const payload = {
      scheme,
      host,
      port,
      user,
      pass,
      ...(claimedCountry && { claimedCountry }),
      ...(list && { list }),
    };
    return createEnvelope(payload, { steps, onstop, onerror, group, since, till });
  };
}
