// Writes docs/reference.md from the CLI's own catalogue. Run it after a build; a test fails while the page is stale.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format } from 'prettier';
import { COMMANDS, examplesOf } from '../dist/cli/catalog.js';
import { flagOf, RUN_FLAGS, SETTINGS, variableOf } from '../dist/settings/flags.js';

export const REFERENCE_FILE = fileURLToPath(new URL('../docs/reference.md', import.meta.url));

const code = (text) => `\`${text}\``;
const row = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
const table = (head, rows) => [head, head.map(() => '-'), ...rows].map(row).join('\n');

function command(entry) {
  const { name, args, about, flags } = entry;
  return [
    `### ${code([name, args].filter(Boolean).join(' '))}`,
    `${about[0].toUpperCase()}${about.slice(1)}.`,
    ['```sh', ...examplesOf(entry), '```'].join('\n'),
    `Flags: ${flags.map(flagOf).map(code).join(' ')}`,
  ].join('\n\n');
}

function flag([name, { value, about, repeats, short, default: fallback }]) {
  const usage = [short && `-${short},`, flagOf(name), value].filter(Boolean).join(' ');
  const notes = [repeats && 'repeatable', fallback !== undefined && `default ${fallback}`].filter(Boolean);
  return [code(usage), [about, ...notes].join('; ')];
}

export function reference() {
  const page = `# Commands and settings

<!-- Written by \`node scripts/reference.js\`. -->

This page lists every command and flag. A _judge_ is a web server that tells a caller what it saw of the request, and a
_tube_ is a named queue in beanstalkd. [Results](results.md) explains the formats and filters with examples.

Results go to stdout. Progress, summaries and logs go to stderr. In place of a file, \`-\` means stdin, or stdout for
\`backup\`. Every command accepts \`--queue\`, \`--cache\` and \`--data\`, so one set of flags can serve a whole script.
\`givethejob\` is also installed as a program of its own, and utils/ has such programs for \`backup\`, \`restore\`,
\`clear\` and \`exporter\`.

| exit code | meaning |
| - | - |
| 0 | done, whatever the verdicts |
| 1 | could not run or finish: no judge, no queue, no Chrome, a failed write, or our own network failed for every proxy; or \`unknown\` results leave an \`--expect\` open |
| 2 | wrong usage, or no readable list |
| 3 | an \`--expect\` fails |
| 130 | interrupted |

## Commands

${COMMANDS.map(command).join('\n\n')}

## Settings

A setting can be given in three ways. The first of them that is present wins.

| where | example | for a repeatable setting |
| - | - | - |
| a flag | \`--per-host 10\` | repeat the flag |
| an environment variable | ${code(`${variableOf('perHost')}=10`)} | separate the values with spaces |
| \`proxybus.config.json\` in the working directory | \`{ "perHost": 10 }\` | use an array |

A duration needs its unit: \`90s\`, \`15m\`, \`1h\` or \`7d\`. When workers do the checking, the settings of a stage, such
as \`--judge\` and \`--samples\`, must be given to the workers or to \`up\`.

${table(['flag', 'meaning'], Object.entries(SETTINGS).map(flag))}

The file also holds [\`sources\` and \`alerts\`](watching.md). Other users of a machine can read a command line, so give secrets as variables. [\`PROXYBUS_SECRET\`](privacy.md#seal-passwords) has no flag. \`NO_COLOR\` switches colour off, and
\`PROXYBUS_DEBUG=1\` adds a stack trace to an error.

## Flags for one run

These come from the command line alone. The format is \`table\` on a terminal and otherwise \`url\`; for \`exporter\` it is
\`hostport\`. With \`--status\`, every format lists just those statuses.

${table(['flag', 'meaning'], Object.entries(RUN_FLAGS).map(flag))}
`;
  return format(page, { parser: 'markdown' });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(REFERENCE_FILE, await reference());
