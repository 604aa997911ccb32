import { count } from '../../common/text.js';
import { openHistory } from '../../history/index.js';
import { maskedUrl } from '../../proxy/proxy.js';
import { EXIT, interruptSignal } from '../exit.js';
import { readLists } from '../lists.js';
import { terminalLog } from '../logging.js';
import type { Run } from '../program.js';
import { Terminal } from '../../output/terminal.js';

const SHOWN_MISSES = 10;

export const run: Run = async (sources, options) => {
  const terminal = new Terminal();
  const lists = await readLists(sources, { ...options, strictExclude: true }, terminal, interruptSignal());
  const history = openHistory(options.data, { create: false, log: terminalLog(terminal) });
  let deleted;
  let missing = 0;
  try {
    // All are looked up first, so that a list that turns out to be damaged deletes nothing.
    const ids: number[] = [];
    for await (const batch of lists.batches) {
      for (const proxy of batch) {
        const found = history.find(proxy);
        ids.push(...found);
        if (found.length === 0 && missing++ < SHOWN_MISSES)
          terminal.say(`${maskedUrl(proxy)} is not in the history`, 'yellow');
      }
    }
    deleted = history.forget(ids);
    if (!history.sweep())
      terminal.say("A reader is holding the history's log, which may still have a password: run this again", 'yellow');
  } finally {
    history.close();
  }

  lists.reportLeftOut();
  const rest =
    missing > 0 ? `; ${count(missing, 'was', 'were')} not in it (the address and the login must both match)` : '';
  terminal.say(`Deleted ${count(deleted, 'proxy', 'proxies')} from the history${rest}`);
  return EXIT.done;
};
