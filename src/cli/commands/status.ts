import { JOB_STATES, QueueAdmin } from '../../bus/beanstalk/admin.js';
import { count, printable } from '../../common/text.js';
import { overviewOf, type Overview } from '../../status/overview.js';
import { EXIT } from '../exit.js';
import type { Run } from '../program.js';
import { writeStdout } from '../../output/stdout.js';
import { columns, Terminal } from '../../output/terminal.js';

const GROUP_COLUMNS = ['total', 'waiting', 'ok', 'unsafe', 'dead', 'unknown'] as const;

export const run: Run = async (_args, { queue, json }) => {
  let describeRest = describe;
  async function showAllButGroups(overview: Overview, jobs: number): Promise<void> {
    await writeStdout(`${describe(overview)}\n`);
    new Terminal().say(
      `Counting the groups of ${count(jobs, 'job')}. This is quick while \`proxybus worker history\` runs.`,
    );
    describeRest = (all) => [groupTable(all), errorTable(all)].filter(Boolean).join('\n');
  }
  const overview = await QueueAdmin.use(queue, (admin) => overviewOf(admin, json ? undefined : showAllButGroups));
  await writeStdout(json ? `${JSON.stringify(overview)}\n` : describeRest(overview));
  return EXIT.done;
};

function describe(overview: Overview): string {
  const { queue, tubes, namedWorkers, judges, waits, warnings, counting } = overview;
  const tubeTable = table(
    ['tube', ...JOB_STATES, 'workers', ''],
    tubes.map((tube) => [
      tube.name,
      ...JOB_STATES.map((state) => tube[state]),
      tube.workers,
      tube.paused ? 'paused' : '',
    ]),
  );
  const workerTable = table(
    ['worker', 'machine', 'process', 'vantage'],
    namedWorkers.map(({ stage, machine, pid, vantage }) => [stage, machine, String(pid), vantage ?? '']),
  );
  const judgeTable = table(
    ['judge', 'state', ''],
    judges.map(({ url, up, cause }) => [url, up ? 'up' : 'down', cause ?? '']),
  );
  const notes = [
    ...waits.map(({ tube, message }) => `${tube} is waiting: ${message}`),
    ...warnings.map((warning) => `Warning: ${warning}`),
    ...(counting ? ['The figures of the groups lag behind the queue.'] : []),
  ];
  return [
    tubeTable || `No jobs and no workers at ${queue}.\n`,
    workerTable,
    groupTable(overview),
    errorTable(overview),
    judgeTable,
    notes.map((note) => `${printable(note)}\n`).join(''),
  ]
    .filter(Boolean)
    .join('\n');
}

function groupTable({ groups }: Overview): string {
  return table(
    ['group', ...GROUP_COLUMNS],
    groups.map((group) => [group.id ?? '(none)', ...GROUP_COLUMNS.map((name) => group[name])]),
  );
}

function errorTable({ errors }: Overview): string {
  return table(
    ['errors', 'cause'],
    errors.map(({ jobs, cause }) => [jobs, cause]),
  );
}

/** Nothing if there are no rows. */
function table(heads: readonly string[], rows: (string | number)[][]): string {
  return rows.length > 0 ? columns([heads.map((head) => head.toUpperCase()), ...rows]) : '';
}
