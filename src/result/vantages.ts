// A vantage is a place that proxies are checked from. Jobs that are sent to one travel on tubes of its own.

/** It goes into tubes' names, so it has only their characters. */
export const VANTAGE_NAME = /^[a-z\d][a-z\d_.-]{0,63}$/;

/** The stages that dial the proxy. The time zone is the same from anywhere. */
const DIALLING = ['curl', 'browser'];

export function tubeAt(stage: string, vantage: string | undefined): string {
  return vantage !== undefined && DIALLING.includes(stage) ? `${stage}.${vantage}` : stage;
}

/** The stage and the vantage that a tube's name stands for. Any other tube is a stage of that name. */
export function stageOfTube(tube: string): { stage: string; vantage?: string } {
  const stage = DIALLING.find((name) => tube.startsWith(`${name}.`));
  return stage ? { stage, vantage: tube.slice(stage.length + 1) } : { stage: tube };
}

/** A copy of each proxy for each of the vantages. With none, any worker may check it. */
export function fromVantages<Listed extends object>(
  proxies: Listed[],
  vantages?: readonly string[],
): (Listed & { sentTo?: string })[] {
  return vantages ? proxies.flatMap((proxy) => vantages.map((sentTo) => ({ ...proxy, sentTo }))) : proxies;
}
