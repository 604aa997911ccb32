import { QueueAdmin } from '../bus/beanstalk/admin.js';
import { checkedTube } from '../bus/beanstalk/beanstalk-tubes.js';
import type { Endpoint } from '../common/endpoint.js';
import { stageOfTube } from '../result/vantages.js';
import { EXIT } from './exit.js';
import { Terminal } from '../output/terminal.js';

/** A misspelt tube looks just like an empty one, so say which names the server does not know. Resolves to the rest. */
export async function warnOfUnknownTubes(
  admin: QueueAdmin,
  names: readonly string[],
  terminal: Terminal,
): Promise<string[]> {
  const known = new Set((await admin.tubes()).map(({ name }) => name));
  for (const name of names.map(checkedTube)) {
    if (!known.has(name))
      terminal.say(`there is no tube ${name}: a tube exists only while it has jobs or workers`, 'yellow');
  }
  return names.filter((name) => known.has(name));
}

/** A stage's name stands for its tubes at every vantage too. */
export async function vantageTubesOf(admin: QueueAdmin, names: readonly string[]): Promise<string[]> {
  const all = (await admin.tubes()).map(({ name }) => name);
  return all.filter((tube) => !names.includes(tube) && names.includes(stageOfTube(tube).stage));
}

/** Makes a change to each of the tubes, and prints what `change` says of it. Resolves to the exit code. */
export function changeTubes(
  queue: Endpoint | undefined,
  names: string[],
  change: (admin: QueueAdmin, tube: string) => Promise<string>,
): Promise<number> {
  return QueueAdmin.use(queue, async (admin) => {
    const terminal = new Terminal();
    const known = await warnOfUnknownTubes(admin, names, terminal);
    for (const tube of known) {
      for (const more of await vantageTubesOf(admin, [tube])) await change(admin, more);
      terminal.say(await change(admin, tube));
    }
    return known.length === names.length ? EXIT.done : EXIT.failed;
  });
}
