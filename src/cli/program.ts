import { readFileSync } from 'node:fs';
import { Command, Option } from 'commander';
import { packageFile } from '../common/package-files.js';
import { flagOf, FLAGS, type FlagName } from '../settings/flags.js';
import type { Options } from '../settings/schema.js';
import { COMMANDS, examplesOf } from './catalog.js';

/** What each file in commands/ exports. It resolves to the exit code. */
export type Run = (args: string[], options: Options) => Promise<number>;

/** Where things are. Every command accepts these, so that one set of flags serves a whole script. */
const EVERYWHERE = ['queue', 'cache', 'data', 'servers', 'portOffset'] as const;
/** A command with more flags lists them under headings in its --help. */
const MOST_UNGROUPED = 20;
/** What to say when a flag with such a value is given twice. */
const HOW_TO_GIVE_SEVERAL: Partial<Record<string, string>> = {
  LIST: 'give one list, with commas',
  FILE: 'it takes one file',
};

export function buildProgram(onExitCode: (code: number) => void): Command {
  const { version } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as { version: string };
  const program = new Command('proxybus')
    .description('Says which proxies work, what each reveals, where it comes out, and whether Chrome works through it.')
    .version(version)
    .exitOverride()
    .configureHelp({ subcommandTerm: (command) => `${command.name()} ${command.usage()}`.replace(' [options]', '') })
    .addHelpText(
      'after',
      '\nTo start, run `proxybus demo`, and then `proxybus check LIST`. Every command has a --help.',
    )
    .showHelpAfterError('Add --help to see the usage.');

  for (const entry of COMMANDS) {
    const command = program.command(entry.name).description(entry.about).helpGroup(`${entry.section}:`);
    if (entry.args) command.arguments(entry.args);
    command.addHelpText('after', ['\nExamples:', ...examplesOf(entry)].join('\n  '));
    const isLong = entry.flags.length > MOST_UNGROUPED;
    for (const name of entry.flags)
      command.addOption(optionFor(name).helpGroup(`${(isLong ? FLAGS[name].heading : undefined) ?? 'Options'}:`));
    for (const name of EVERYWHERE) if (!entry.flags.includes(name)) command.addOption(optionFor(name).hideHelp());
    command.action(async () => {
      const [{ optionsFor }, { run }] = await Promise.all([
        import('./options.js'),
        import(`./commands/${entry.name}.js`) as Promise<{ run: Run }>,
      ]);
      onExitCode(await run(command.args, optionsFor(entry, command.opts())));
    });
  }
  return program;
}

function optionFor(name: FlagName): Option {
  const { value, about, repeats, short, default: fallback } = FLAGS[name];
  const option = new Option(
    `${short ? `-${short}, ` : ''}${flagOf(name)}${value ? ` <${value}>` : ''}`,
    `${about}${repeats ? ' (repeatable)' : ''}${fallback === undefined ? '' : ` (default: ${fallback})`}`,
  );
  // Commander would read `--no-workers` as turning off a flag `--workers`.
  option.negate = false;
  option.attributeName = () => name;
  if (repeats) return option.argParser((next, earlier: string[] | undefined) => [...(earlier ?? []), next]);
  if (value === undefined) return option;
  const remedy = HOW_TO_GIVE_SEVERAL[value] ?? 'it takes one value';
  return option.argParser((next, earlier: string | undefined) => {
    if (earlier !== undefined && earlier !== next)
      process.stderr.write(`${flagOf(name)} was given more than once, and only the last one counts: ${remedy}\n`);
    return next;
  });
}
