import { pipeline } from 'node:stream/promises';
import { backupText, writeAtomically, type BackupReport } from '../../bus/backup/backup.js';
import { QueueAdmin } from '../../bus/beanstalk/admin.js';
import { count } from '../../common/text.js';
import { EXIT, interruptSignal } from '../exit.js';
import type { Run } from '../program.js';
import { Terminal } from '../terminal.js';
import { warnOfUnknownTubes } from '../tubes.js';

export const run: Run = ([file = '', ...tubes], { queue }) =>
  QueueAdmin.use(queue, async (admin) => {
    const signal = interruptSignal();
    const terminal = new Terminal();
    await warnOfUnknownTubes(admin, tubes, terminal);
    const hasWorkers = (await admin.tubes()).some(({ workers }) => workers > 0);

    let report: BackupReport = { jobs: 0, busy: false, complete: true };
    const text = backupText(admin, tubes.length > 0 ? tubes : undefined, (final) => (report = final));
    await (file === '-' ? pipeline(text, process.stdout, { end: false, signal }) : writeAtomically(file, text, signal));

    terminal.say(`Saved ${count(report.jobs, 'job')}${file === '-' ? '' : ` to ${file}`}`);
    if (report.busy || hasWorkers) {
      const missing =
        report.complete && tubes.length === 0 ? '' : ', or missing if it moved on while the backup was read';
      terminal.say(
        `Workers are running, so this is no snapshot: a job may be in it at two of its steps${missing}.`,
        'yellow',
      );
      terminal.say('For an exact copy, `proxybus pause` their tubes first.', 'yellow');
    }
    return EXIT.done;
  });
