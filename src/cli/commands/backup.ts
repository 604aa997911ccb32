import { existsSync } from 'node:fs';
import { END_TUBES, HISTORY_TUBE } from '../../bus/address.js';
import { backupText, requireReplaceable, type BackupReport } from '../../bus/backup/backup.js';
import { jobCount, QueueAdmin } from '../../bus/beanstalk/admin.js';
import { writeAtomically } from '../../common/atomic-file.js';
import { SetupError, UsageError } from '../../common/errors.js';
import { count } from '../../common/text.js';
import { STAGES } from '../../result/result.js';
import type { Options } from '../../settings/schema.js';
import { EXIT, interruptSignal } from '../exit.js';
import type { Run } from '../program.js';
import { writeStdout } from '../../output/stdout.js';
import { Terminal } from '../../output/terminal.js';
import { warnOfUnknownTubes } from '../named-tubes.js';

const OUR_TUBES: readonly string[] = [...STAGES, HISTORY_TUBE, ...Object.values(END_TUBES)];

export const run: Run = async ([file = '', ...tubes], options) => {
  const { queue } = options;
  if (options.history) return copyHistory(file, tubes, options);
  if (file !== '-') await requireReplaceable(file);
  return QueueAdmin.use(queue, async (admin) => {
    const signal = interruptSignal();
    const terminal = new Terminal();
    await requireTubes(admin, tubes, file !== '-' && existsSync(file), terminal);
    const worked = (await admin.tubes())
      .filter(({ workers, paused }) => workers > 0 && !paused)
      .map(({ name }) => name);

    let report: BackupReport = { jobs: 0, busy: false, complete: true };
    const text = backupText(admin, tubes.length > 0 ? tubes : undefined, (final) => (report = final));
    await (file === '-' ? print(text, signal) : writeAtomically(file, text, { signal }));

    terminal.say(`Saved ${count(report.jobs, 'job')}${file === '-' ? '' : ` to ${file}`}`);
    if (report.busy || worked.length > 0 || !report.complete) {
      const missing =
        report.complete && tubes.length === 0 ? '' : ', or missing if it moved on while the backup was read';
      terminal.say(
        `Workers are running, so this is no snapshot: a job may be in it at two of its steps${missing}.`,
        'yellow',
      );
      const remedy =
        worked.length > 0 ? `run \`proxybus pause ${worked.join(' ')}\` first` : 'try again when they are idle';
      terminal.say(`For an exact copy, ${remedy}.`, 'yellow');
    }
    return EXIT.done;
  });
};

async function copyHistory(file: string, tubes: string[], options: Options): Promise<number> {
  if (file === '-' || tubes.length > 0) throw new UsageError('--history takes the name of a file, and no tubes');
  const [{ backUpHistory }, { withHistory }] = await Promise.all([
    import('../../history/copies.js'),
    import('../with-history.js'),
  ]);
  const proxies = await withHistory(options, (history) => backUpHistory(history, file));
  new Terminal().say(`Saved the history of ${count(proxies, 'proxy', 'proxies')} to ${file}`);
  return EXIT.done;
}

/**
 * A tube exists only while it has jobs or workers, so one of our own may well be missing. Any other missing name may be
 * a typo, and the backup would then lack the very jobs that the earlier one holds.
 */
async function requireTubes(admin: QueueAdmin, names: string[], replaces: boolean, terminal: Terminal): Promise<void> {
  const known = await warnOfUnknownTubes(admin, names, terminal);
  if (known.length === names.length) return;
  const isEmpty = (await Promise.all(known.map((name) => admin.tube(name)))).every((tube) => jobCount(tube) === 0);
  const mayBeMistyped = names.some((name) => !known.includes(name) && !OUR_TUBES.includes(name));
  if (replaces ? isEmpty || mayBeMistyped : isEmpty && mayBeMistyped)
    throw new SetupError('no backup was written: name only tubes that `proxybus status` shows');
}

async function print(pieces: AsyncIterable<string>, signal: AbortSignal): Promise<void> {
  for await (const piece of pieces) {
    signal.throwIfAborted();
    if (!(await writeStdout(piece))) throw new SetupError('the backup is cut off: its reader closed the pipe');
  }
}
