import { setFlagsFromString } from 'node:v8';

const FIRST_GROWTH_PERCENT = 700;
const USUAL_GROWTH_PERCENT = 100;

const growBy = (percent: number) => setFlagsFromString(`--heap-growing-percent=${percent}`);
const afterFullCollection = new FinalizationRegistry(growBy);

/**
 * Sets how far the heap grows between full collections. On a machine with much memory, V8 would let garbage grow to
 * three times what is in use. Only the first step is long: it starts from about 15 MB, and doubling from there would
 * put three collections into the first seconds of a list.
 */
export function paceCollector(): void {
  growBy(FIRST_GROWTH_PERCENT);
  afterFullCollection.register({}, USUAL_GROWTH_PERCENT);
}
