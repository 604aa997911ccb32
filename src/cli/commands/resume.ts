import type { Run } from '../program.js';
import { changeTubes } from '../named-tubes.js';

export const run: Run = (names, { queue }) =>
  changeTubes(queue, names, async (admin, tube) => {
    await admin.resume(tube);
    return `Resumed ${tube}`;
  });
