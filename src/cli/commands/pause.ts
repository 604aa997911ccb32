import { formatDuration } from '../../common/duration.js';
import type { Run } from '../program.js';
import { changeTubes } from '../named-tubes.js';

export const run: Run = (names, { queue, for: ms }) =>
  changeTubes(queue, names, async (admin, tube) => {
    await admin.pause(tube, ms);
    return `Paused ${tube} ${ms ? `for ${formatDuration(ms)}` : `until \`proxybus resume ${tube}\``}`;
  });
