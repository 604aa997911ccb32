import { END_TUBES } from '../../bus/address.js';
import { QueueAdmin } from '../../bus/beanstalk/admin.js';
import { retryTube } from '../../bus/beanstalk/operations.js';
import { count } from '../../common/text.js';
import { EXIT } from '../exit.js';
import type { Run } from '../program.js';
import { Terminal } from '../../output/terminal.js';

export const run: Run = async ([tube = END_TUBES.error], { queue, group }) => {
  const { retried, left } = await QueueAdmin.use(queue, (admin) => retryTube(admin, tube, group));
  new Terminal().say(
    `Retrying ${count(retried, 'job')} from ${tube}${left > 0 ? `; left ${count(left, 'job')} with no failed step to repeat` : ''}`,
  );
  return EXIT.done;
};
