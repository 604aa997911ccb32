import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '../../common/errors.js';
import { count, printable } from '../../common/text.js';
import { iso, utcText } from '../../common/time.js';
import { HISTORY_FILE } from '../../history/history.js';
import { writeStdout } from '../../output/stdout.js';
import { columns, Terminal } from '../../output/terminal.js';
import { CONFIG_FILE } from '../../settings/flags.js';
import type { Options } from '../../settings/schema.js';
import { readWatchList } from '../../settings/watch-list.js';
import { mute, unmute } from '../../watch/alerts/mutes.js';
import { letterOf } from '../../watch/alerts/outbox.js';
import { nameOf } from '../../watch/alerts/evaluate-rule.js';
import { addressesOf, originOf, rulesOf } from '../../watch/alerts/rule.js';
import { send } from '../../watch/alerts/send.js';
import { alertViews } from '../../watch/alerts/views.js';
import type { AlertView } from '../../watch/watch-shapes.js';
import { EXIT } from '../exit.js';
import type { Run } from '../program.js';
import { withHistory } from '../with-history.js';

export const run: Run = async (_args, options) => {
  const terminal = new Terminal();
  if ([options.test, options.mute, options.unmute].filter(Boolean).length > 1)
    throw new UsageError('give only one of --test, --mute and --unmute');
  if (options.test) return sendTrials(options, terminal);
  await (options.mute || options.unmute ? changeMute(options, terminal) : list(options));
  return EXIT.done;
};

async function sendTrials({ watchList, group }: Options, terminal: Terminal): Promise<number> {
  const { alerts } = readWatchList({ alerts: watchList?.alerts }, process.env);
  const rules = addressesOf(rulesOf(alerts).filter((rule) => group === undefined || rule.group === group));
  if (rules.length === 0)
    throw new UsageError(`${CONFIG_FILE} in this folder has no alerts${group === undefined ? '' : ` for ${group}`}`);
  let exitCode: number = EXIT.done;
  for (const rule of rules) {
    const text = 'This is a test message from proxybus. Its alerts will arrive here.';
    const failure = await send(letterOf({ at: iso(Date.now()), type: 'test', text }), rule);
    terminal.say(
      `${originOf(rule)} (${rule.format}): ${failure ? `not delivered: ${failure.error}` : 'delivered'}`,
      failure ? 'red' : undefined,
    );
    if (failure) exitCode = EXIT.failed;
  }
  return exitCode;
}

/** A rule may be about a group that has no proxy yet, so the group is looked for among the rules. */
function changeMute(options: Options, terminal: Terminal): Promise<void> {
  const { group, mute: forMs } = options;
  return withHistory({ ...options, group: undefined }, ({ db }) => {
    if (forMs === undefined) {
      unmute(db, group);
      terminal.say(`Ended the mute of ${nameOf(group)}`);
      return;
    }
    if (group !== undefined && !alertViews(db).some((alert) => alert.group === group))
      terminal.say(`No alert is about the group ${group} yet`, 'yellow');
    terminal.say(`Muted ${nameOf(group)} until ${utcText(mute(db, group, forMs))} UTC`);
  });
}

async function list(options: Options): Promise<void> {
  const { data, group, json } = options;
  const all = existsSync(join(data, HISTORY_FILE))
    ? await withHistory({ ...options, group: undefined }, ({ db }) => alertViews(db))
    : [];
  const items = all.filter((alert) => group === undefined || alert.group === group);
  await writeStdout(json ? `${printable(JSON.stringify({ items }))}\n` : describe(items));
}

function describe(alerts: readonly AlertView[]): string {
  if (alerts.length === 0)
    return `No alert is being watched. Put "alerts" into ${CONFIG_FILE}, and start \`proxybus up\` in its folder.\n`;
  const rows = alerts.map(({ group, expect, state, notify, text, mutedUntil, undelivered, error }) => {
    const notes = [
      text,
      mutedUntil && `muted until ${utcText(mutedUntil)} UTC`,
      undelivered > 0 && `${count(undelivered, 'message')} not delivered yet${error ? `: ${error}` : ''}`,
    ];
    return [nameOf(group), expect.join(' '), state, notify, notes.filter(Boolean).join('; ')];
  });
  return columns([['GROUP', 'EXPECT', 'STATE', 'NOTIFY', ''], ...rows]);
}
