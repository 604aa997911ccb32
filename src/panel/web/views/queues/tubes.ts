import { stageOfTube } from '../../../../result/vantages.js';
import type { Live, Tube } from '../../../shapes.js';

const USUAL_ORDER = ['curl', 'timezone', 'browser', 'located', 'stopped', 'errors', 'history'];

/** beanstalkd forgets a tube that is empty and unused. */
export function tubeNamed({ tubes }: Live, name: string): Tube {
  const none = { ready: 0, delayed: 0, reserved: 0, buried: 0, workers: 0, paused: false, puts: 0, deletes: 0 };
  return tubes.find((tube) => tube.name === name) ?? { name, ...none };
}

/** A stage's own tube, with the jobs of its vantages' tubes added. */
export function stageNamed(live: Live, name: string): Tube {
  const stage = { ...tubeNamed(live, name) };
  for (const tube of live.tubes.filter((one) => one.name !== name && stageOfTube(one.name).stage === name))
    for (const state of ['ready', 'delayed', 'reserved', 'buried'] as const) stage[state] += tube[state];
  return stage;
}

/** Ours in the order of the pipeline, whether they exist just now or not, and then any others. */
export function allTubes(live: Live): Tube[] {
  return [...new Set([...USUAL_ORDER, ...live.tubes.map(({ name }) => name)])].map((name) => tubeNamed(live, name));
}

export function jobsIn({ ready, delayed, reserved, buried }: Tube): number {
  return ready + delayed + reserved + buried;
}

export function pathOf(tube: string): string {
  return `tubes/${encodeURIComponent(tube)}`;
}

/** What a user must know before deleting from this tube. */
export function lossIn(tube: string): string {
  const unsaved = 'This tube holds results that the history has not saved yet, and they would be lost. ';
  return `${tube === 'history' ? unsaved : ''}Only a backup can undo this.`;
}
