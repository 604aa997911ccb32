// Whether time grows with the list and memory does not.
import { setTimeout as sleep } from 'node:timers/promises';
import { PACE, startFarm } from './support/farm.js';
import { launch, measure, memoryMb, printTable, PROXYBUS, scoped } from './support/measure.js';
import { beanstalkd } from './support/test-parts.js';

const SIZES = [100_000, 1_000_000];
const WATCH_SECONDS = [20, 40, 60];

export const run = () =>
  scoped(async (own, folder) => {
    const farm = await own(startFarm(folder));
    const lists = SIZES.map((size) => farm.list(size));
    const check = (list, ...flags) => [...PROXYBUS, 'check', list, '--judge', farm.judge, ...PACE, ...flags];
    const commands = {
      check: (list) => measure(check(list, '--stages', 'curl')),
      givethejob: (list) =>
        scoped(async (own) => measure([...PROXYBUS, 'givethejob', list, '--queue', (await own(beanstalkd())).address])),
    };

    const rows = [['', 'lines', 'seconds', 'ratio', 'peak MB', 'first result s', 'live found']];
    for (const [name, command] of Object.entries(commands)) {
      let first;
      for (const [index, list] of lists.entries()) {
        const { seconds, peakMb, firstSeconds, lines } = await command(list);
        first ??= seconds;
        const results = firstSeconds === null ? ['', ''] : [firstSeconds.toFixed(2), lines];
        rows.push([
          name,
          SIZES[index],
          seconds.toFixed(1),
          (seconds / first).toFixed(1),
          peakMb.toFixed(0),
          ...results,
        ]);
      }
    }
    printTable(rows);

    const unread = await memoryOver(check(lists[1], '--stages', 'curl', '--format', 'jsonl'), { read: false });
    const browsing = await memoryOver(check(lists[1], '--browsers', '1'), { read: true });
    printTable([
      ['1,000,000 lines, MB after', ...WATCH_SECONDS.map((seconds) => `${seconds} s`)],
      ['nobody reads stdout', ...unread],
      ['one browser at a time', ...browsing],
    ]);
  });

async function memoryOver(command, { read }) {
  const { child, close } = launch(command);
  if (!read) child.stdout.pause();
  const samples = await Promise.all(
    WATCH_SECONDS.map((seconds) => sleep(seconds * 1000).then(() => memoryMb(child.pid, 'VmRSS').toFixed(0))),
  );
  child.stdout.resume();
  await close();
  return samples;
}
