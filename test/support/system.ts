// A beanstalkd and a judge, with the CLI pointed at both.
import { expect } from 'vitest';
import { runCli, startCli } from './cli.js';
import { testJudge } from './judge.js';
import { envelopesIn } from './queue.js';
import { beanstalkd } from './servers.js';
import { until } from './until.js';

export async function queueSystem(own, { places = {} } = {}) {
  const queue = await own(beanstalkd());
  const judge = await own(testJudge({ places }));
  const cli = (args: string[], options = {}) => runCli([...args, '--queue', queue.address], options);
  return {
    queue,
    judge,
    cli,
    give: (lines: string[], ...flags: string[]) => cli(['givethejob', '-', ...flags], { input: lines.join('\n') }),
    status: async () => JSON.parse((await cli(['status', '--json'])).stdout),
    /** Resolves once it takes jobs. */
    async worker(stage: string, ...flags: string[]) {
      const worker = await own(startCli(['worker', stage, ...judge.flags, '--queue', queue.address, ...flags]));
      await until(() => expect(worker.stderr).toContain('taking jobs'));
      return worker;
    },
    /** The envelopes in a tube, once there are that many. */
    async arrived(tube: string, amount: number) {
      await expect.poll(() => envelopesIn(queue, tube), { interval: 100 }).toHaveLength(amount);
      return envelopesIn(queue, tube);
    },
  };
}
