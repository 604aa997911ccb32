import { createInterface } from 'node:readline';
import { END_TUBES, HISTORY_TUBE } from '../../bus/address.js';
import { jobCount, QueueAdmin } from '../../bus/beanstalk/admin.js';
import { clearGroup, clearTubes } from '../../bus/beanstalk/operations.js';
import type { Cancellation } from '../../bus/tubes.js';
import { UsageError } from '../../common/errors.js';
import { count, grouped, printable } from '../../common/text.js';
import { EXIT } from '../exit.js';
import type { Run } from '../program.js';
import { Terminal } from '../../output/terminal.js';
import { vantageTubesOf, warnOfUnknownTubes } from '../named-tubes.js';

export const run: Run = async (named, { queue, all, group, yes }) => {
  if (named.length > 0 ? all : !all && group === undefined)
    throw new UsageError('name the tubes to clear, or pass --all or --group');
  const terminal = new Terminal();

  return QueueAdmin.use(queue, async (admin) => {
    await warnOfUnknownTubes(admin, named, terminal);
    const names = [...named, ...(await vantageTubesOf(admin, named))];
    if (group !== undefined)
      return cancel(admin, { group, tubes: names.length > 0 ? names : undefined }, yes, terminal);
    const tubes = (await admin.tubes()).filter((tube) => (all || names.includes(tube.name)) && jobCount(tube) > 0);
    const jobs = tubes.reduce((sum, tube) => sum + jobCount(tube), 0);
    const chosen = tubes.map(({ name }) => name);
    const unsaved = tubes.find(({ name }) => name === HISTORY_TUBE);
    if (unsaved)
      terminal.say(
        `The tube ${HISTORY_TUBE} holds ${count(jobCount(unsaved), 'result')} that the history has not saved yet`,
        'yellow',
      );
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

async function cancel(
  admin: QueueAdmin,
  cancellation: Cancellation,
  yes: boolean,
  terminal: Terminal,
): Promise<number> {
  const group = printable(cancellation.group);
  if (!yes && !(await confirm(`Delete the jobs of the group ${group}?`))) {
    terminal.say('Nothing was deleted.');
    return EXIT.failed;
  }
  const { deleted, held } = await clearGroup(admin, cancellation);
  const running = deleted.filter(({ state }) => state === 'reserved').length;
  const finished = deleted.filter(({ tube }) => Object.values<string>(END_TUBES).includes(tube)).length;
  const parts = [
    running > 0 && `${grouped(running)} held by workers`,
    finished > 0 && `${grouped(finished)} finished`,
  ].filter(Boolean);
  terminal.say(
    `Deleted ${count(deleted.length, 'job')} of the group ${group}${parts.length > 0 ? `, among them ${parts.join(' and ')}` : ''}`,
  );
  if (held > 0) terminal.say(`${count(held, 'job')} stayed, held by workers that did not give them up`, 'yellow');
  return held > 0 ? EXIT.failed : EXIT.done;
}

async function confirm(question: string): Promise<boolean> {
  if (!process.stdin.isTTY) throw new UsageError(`${question} There is no terminal to ask on: pass --yes`);
  process.stderr.write(`${question} [y/N] `);
  for await (const answer of createInterface({ input: process.stdin })) return /^y(es)?$/i.test(answer.trim());
  return false;
}
