import { STAGES, type StageName } from '../result/result.js';
import { stageOfTube } from '../result/vantages.js';
import { value } from './values.js';

/** `name:tube`, with the characters that beanstalkd allows in a tube's name. */
const OWN_STAGE = /^[\w.-]{1,64}:(?!-)[\w+/;.$()-]{1,200}$/;
const OUR_TUBES: readonly string[] = [...STAGES, 'located', 'stopped', 'errors', 'history'];

/** Our stages come in their own order. One of the user's runs after those of ours that were named before it. */
export const stageList = value(
  `one or more of ${STAGES.join(', ')}, and any of your own as NAME:TUBE`,
  (raw: string | readonly StageName[]): string[] | null => {
    const words = [raw]
      .flat()
      .join()
      .split(/[\s,]+/)
      .filter(Boolean);
    const given = [...new Set(words.map((word) => (OWN_STAGE.test(word) ? word : word.toLowerCase())))];
    if (given.length === 0 || !given.every((word) => isOurs(word) || OWN_STAGE.test(word))) return null;
    const placeOf = (word: string) => STAGES.findIndex((stage) => stage === word);
    const rankOf = (word: string) =>
      isOurs(word) ? placeOf(word) : Math.max(0, ...given.slice(0, given.indexOf(word)).map(placeOf)) + 0.5;
    return given.toSorted((a, b) => rankOf(a) - rankOf(b));
  },
)
  .refine((stages) => stages.includes('curl'), 'must include curl, which finds what the other stages need')
  .refine(
    (stages) => stages.every((stage) => !OUR_TUBES.includes(stageOfTube(stage.split(':')[1] ?? '').stage)),
    `must give a stage of your own a tube of its own, and none of ${OUR_TUBES.join(', ')}`,
  );

export function isOurs(stage: string): stage is StageName {
  return STAGES.some((ours) => ours === stage);
}
