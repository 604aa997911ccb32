import { createInterface } from 'node:readline';
import { jobCount, QueueAdmin } from '../../bus/beanstalk/admin.js';
import { clearTubes } from '../../bus/beanstalk/operations.js';
import { UsageError } from '../../common/errors.js';
import { count } from '../../common/text.js';
import { EXIT } from '../exit.js';
import type { Run } from '../program.js';
import { Terminal } from '../../output/terminal.js';
import { warnOfUnknownTubes } from '../tubes.js';

export const run: Run = async (names, { queue, all, yes }) => {
  if (all === names.length > 0) throw new UsageError('name the tubes to clear, or pass --all');
  const terminal = new Terminal();

  return QueueAdmin.use(queue, async (admin) => {
    await warnOfUnknownTubes(admin, names, terminal);
    const tubes = (await admin.tubes()).filter((tube) => (all || names.includes(tube.name)) && jobCount(tube) > 0);
    const jobs = tubes.reduce((sum, tube) => sum + jobCount(tube), 0);
    const chosen = tubes.map(({ name }) => name);
    if (jobs > 0 && !yes && !(await confirm(`Delete ${count(jobs, 'job')} in ${chosen.join(', ')}?`))) {
      terminal.say('Nothing was deleted.');
      return EXIT.failed;
    }

    const { deleted, held } = await clearTubes(admin, chosen);
    terminal.say(`Deleted ${count(deleted, 'job')}`);
    if (held > 0) terminal.say(`${count(held, 'job')} stayed, held by workers`, 'yellow');
    return EXIT.done;
  });
};

async function confirm(question: string): Promise<boolean> {
  if (!process.stdin.isTTY) throw new UsageError(`${question} There is no terminal to ask on: pass --yes`);
  process.stderr.write(`${question} [y/N] `);
  for await (const answer of createInterface({ input: process.stdin })) return /^y(es)?$/i.test(answer.trim());
  return false;
}
