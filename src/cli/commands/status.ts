import { QueueAdmin } from '../../bus/beanstalk/admin.js';
import { overviewOf } from '../../pipeline/overview.js';
import { EXIT } from '../exit.js';
import type { Run } from '../program.js';
import { columns } from '../terminal.js';

export const run: Run = async (_args, { queue, json }) => {
  const overview = await QueueAdmin.use(queue, overviewOf);
  const { tubes, groups } = overview;
  const tubeTable = columns([
    ['TUBE', 'READY', 'DELAYED', 'RESERVED', 'BURIED', 'WORKERS', ''],
    ...tubes.map((tube) => [
      tube.name,
      tube.ready,
      tube.delayed,
      tube.reserved,
      tube.buried,
      tube.workers,
      tube.paused ? 'paused' : '',
    ]),
  ]);
  const groupTable = columns([
    ['GROUP', 'TOTAL', 'WAITING', 'OK', 'UNSAFE', 'DEAD', 'UNKNOWN'],
    ...groups.map((group) => [
      group.id ?? '(none)',
      group.total,
      group.waiting,
      group.ok,
      group.unsafe,
      group.dead,
      group.unknown,
    ]),
  ]);

  if (json) process.stdout.write(`${JSON.stringify(overview)}\n`);
  else if (tubes.length === 0) process.stdout.write(`No jobs and no workers at ${overview.queue}.\n`);
  else process.stdout.write(groups.length > 0 ? `${tubeTable}\n${groupTable}` : tubeTable);
  return EXIT.done;
};
