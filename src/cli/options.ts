// A command's options: what the user gave, and what a running `up` adds to that.
import { printable } from '../common/text.js';
import { runningUps } from '../services/running-up.js';
import { loadOptions } from '../settings/load.js';
import { addressOf } from '../settings/ports.js';
import type { Options } from '../settings/schema.js';
import type { CommandEntry } from './catalog.js';

export function optionsFor(command: CommandEntry, flags: Record<string, unknown>): Options {
  const options = loadOptions(flags, process.env, (named, given) => foundFor(command, named, given));
  // PROXYBUS_VANTAGE says where this machine's workers are. It must not filter what other commands print.
  const keepsVantage = command.name === 'worker' || command.name === 'up' || 'vantage' in flags;
  return keepsVantage ? options : { ...options, vantage: undefined };
}

function foundFor({ name, finds = [] }: CommandEntry, options: Options, given: ReadonlySet<string>): Partial<Options> {
  // Without a queue, `check` works alone, and only saves to the same history.
  const wanted =
    name === 'check' && !options.queue
      ? finds.filter((one) => one === 'data' && (options.save || options.resume))
      : finds;
  const missing = wanted.filter((setting) => !given.has(setting));
  if (missing.length === 0) return {};

  const ups = runningUps(options, given);
  const up = ups.length > 1 ? ups.find(({ portOffset }) => portOffset === 0) : ups[0];
  if (up) return Object.fromEntries(missing.map((setting) => [setting, up[setting]]));
  if (ups.length > 1) {
    const folders = printable(ups.map(({ data }) => data).join(' or '));
    process.stderr.write(
      `\`up\` runs several times, so none of its settings are taken: choose with --data ${folders}\n`,
    );
  }
  const isOffset = missing.includes('queue') && options.portOffset > 0 && name !== 'exporter';
  return isOffset ? { queue: addressOf('beanstalkd', options) } : {};
}
