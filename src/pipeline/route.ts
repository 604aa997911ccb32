import { END_TUBES, parseAddress } from '../bus/address.js';
import { createEnvelope, type Envelope } from '../bus/envelope.js';
import type { ListedProxy } from '../lists/read.js';
import type { Heartbeat } from '../result/heartbeat.js';
import { tubeAt } from '../result/vantages.js';

export interface RouteOptions {
  /** Each is the name of a stage and of its tube, or `name:tube`. */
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
export function envelopeMaker(
  options: RouteOptions,
): (proxy: ListedProxy & { heartbeat?: Heartbeat }, since?: number) => Envelope {
  const { stages, endTube, group, till } = options;
  const end = (name: keyof typeof END_TUBES) => `${name}:${endTube ?? END_TUBES[name]}`;
  const stepsTo = (vantage?: string) => {
    const [first, ...rest] = [...stages.map((stage) => addressOf(stage, vantage)), end('done')];
    return [first, ...rest] as const;
  };
  const usualSteps = stepsTo();
  const onstop = end('stop');
  const onerror = end('error');
  return (
    { scheme, host, port, user, pass, claimedCountry, label, listedAs, list, sentTo, heartbeat },
    since = options.since,
  ) => {
    const payload = {
      scheme,
      host,
      port,
      user,
      pass,
      ...(claimedCountry && { claimedCountry }),
      ...(label && { label }),
      ...(listedAs && { listedAs }),
      ...(list && { list }),
      ...(sentTo && { sentTo }),
      ...(heartbeat && { heartbeat }),
    };
    const steps = sentTo ? stepsTo(sentTo) : usualSteps;
    return createEnvelope(payload, { steps, onstop, onerror, group, since, till });
  };
}

/** The tubes that a job passes on its way through the stages. */
export function tubesOf(stages: readonly string[], vantage?: string): string[] {
  return stages.map((stage) => parseAddress(stage)?.tube ?? tubeAt(stage, vantage));
}

export function firstTubeOf({ task }: Envelope): string {
  return parseAddress(task)?.tube ?? 'curl';
}

function addressOf(stage: string, vantage: string | undefined): string {
  return stage.includes(':') ? stage : `${STEP_NAMES.get(stage) ?? 'run'}:${tubeAt(stage, vantage)}`;
}
