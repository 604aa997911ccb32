// Writes docs/reference.md from the CLI's own catalogue. Run it after a build; a test fails while the page is stale.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format } from 'prettier';
import { COMMANDS } from '../dist/cli/catalog.js';
import { DEFAULTS, flagOf, RUN_FLAGS, SETTINGS, variableOf } from '../dist/settings/flags.js';

export const REFERENCE_FILE = fileURLToPath(new URL('../docs/reference.md', import.meta.url));

const code = (text) => `\`${text}\``;
const row = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
const table = (head, rows) => [head, head.map(() => '-'), ...rows].map(row).join('\n');

function command({ name, args, about, flags }) {
  const sentence = `${about[0].toUpperCase()}${about.slice(1)}.`;
  return `### ${code([name, args].filter(Boolean).join(' '))}\n\n${sentence}\n\n${flags.map(flagOf).map(code).join(' ')}`;
}

function flag([name, { value, about, repeats, short }]) {
  const usage = [short && `-${short},`, flagOf(name), value].filter(Boolean).join(' ');
  const notes = [repeats && 'repeatable', name in DEFAULTS && `default ${DEFAULTS[name]}`].filter(Boolean);
  return [code(usage), [about, ...notes].join('; ')];
}

export function reference() {
  const page = `# Commands and settings

<!-- Written by \`node scripts/reference.js\`. -->

Results go to stdout, and progress and logs to stderr. \`-\` is stdin, or stdout for \`backup\`. \`givethejob\` is also a
program of its own, and utils/ has one for \`backup\`, \`restore\`, \`clear\` and \`exporter\` too. Every command accepts
\`--queue\`, \`--cache\` and \`--data\`.

| exit code | meaning |
| - | - |
| 0 | done, whatever the verdicts |
| 1 | could not run or finish: no judge, no queue, no Chrome |
| 2 | wrong usage, or no readable list |
| 130 | interrupted |

## Commands

${COMMANDS.map(command).join('\n\n')}

## Settings

A flag beats a variable, which beats \`proxybus.config.json\` in the working directory, which beats the default. The
setting \`--per-host\` is ${code(variableOf('perHost'))} as a variable and \`"perHost"\` in the file, and so on. A repeatable
one takes values separated by spaces in its variable, and an array in the file. A duration needs its unit: \`90s\`, \`15m\`, \`1h\` or \`7d\`.

${table(['flag', 'meaning'], Object.entries(SETTINGS).map(flag))}

Other users of a machine can read a command line, so give secrets as variables. \`NO_COLOR\` switches colour off, and
\`PROXYBUS_DEBUG=1\` adds a stack trace to an error.

## Flags for one run

These come from the command line alone. The format is \`table\` on a terminal and otherwise \`url\`; for \`exporter\` it is
\`hostport\`. With \`--status\`, every format lists just those statuses.

${table(['flag', 'meaning'], Object.entries(RUN_FLAGS).map(flag))}
`;
  return format(page, { parser: 'markdown' });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(REFERENCE_FILE, await reference());
