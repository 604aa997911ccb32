import { restoreBackup } from '../../bus/backup/restore.js';
import { QueueAdmin } from '../../bus/beanstalk/admin.js';
import { count, grouped } from '../../common/text.js';
import { EXIT } from '../exit.js';
import type { Run } from '../program.js';
import { withRereadable } from '../rereadable.js';
import { Terminal } from '../../output/terminal.js';

export const run: Run = async ([source = ''], { queue, history, data, yes }) => {
  if (history) {
    const { restoreHistory } = await import('../../history/copies.js');
    const proxies = await withRereadable(source, (file, name) => restoreHistory(file, name, data, yes));
    new Terminal().say(`Restored the history of ${count(proxies, 'proxy', 'proxies')}`);
    return EXIT.done;
  }
  const { restored, skipped } = await QueueAdmin.use(queue, (admin) =>
    withRereadable(source, (file, name) => restoreBackup(admin, file, name)),
  );
  new Terminal().say(`Restored ${count(restored, 'job')}${skipped > 0 ? `; ${grouped(skipped)} already queued` : ''}`);
  return EXIT.done;
};
