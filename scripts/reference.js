// Writes docs/reference.md from the CLI's catalogue and the panel's routes. Run it after a build; a test fails while the
// page is stale.
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { format } from 'prettier';
import { COMMANDS, examplesOf } from '../dist/cli/catalog.js';
import { silentLog } from '../dist/common/log.js';
import { startPanel } from '../dist/panel/index.js';
import { FILTER_NAMES } from '../dist/result/filter.js';
import { flagOf, RUN_FLAGS, SETTINGS, variableOf } from '../dist/settings/flags.js';
import { settingsSchema } from '../dist/settings/schema.js';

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

/** A panel describes its own routes. This one has an empty data folder, and its queue is a server that hangs up. */
async function openApiDocument() {
  const data = mkdtempSync(join(tmpdir(), 'proxybus-reference-'));
  const queue = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(queue, 'listening');
  const settings = settingsSchema.parse({ data, queue: `127.0.0.1:${queue.address().port}` });
  const panel = await startPanel({ listen: { host: '127.0.0.1', port: 0 }, settings, log: silentLog });
  try {
    return await (await fetch(`${panel.url}api/openapi.json`)).json();
  } finally {
    await panel.close();
    queue.close();
    rmSync(data, { recursive: true });
  }
}

function routes({ paths }) {
  const isFilter = (name) => FILTER_NAMES.includes(name);
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { summary, parameters }]) => {
      const names = parameters.filter((parameter) => parameter.in === 'query').map(({ name }) => name);
      const takes = FILTER_NAMES.every((name) => names.includes(name))
        ? ['filters', ...names.filter((name) => !isFilter(name)).map(code)]
        : names.map(code);
      return [code(`${method.toUpperCase()} ${path}`), summary, takes.join(', ')];
    }),
  );
}

export async function reference() {
  const page = `# Look up a command, setting or route

<!-- Written by \`node scripts/reference.js\`. -->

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

## API routes

[The panel](panel.md#call-the-api) serves these. "Filters" are [those of \`exporter\`](results.md#filters), written as \`maxLatency=500\`.

${table(['route', 'answer or effect', 'parameters'], routes(await openApiDocument()))}
`;
  return format(page, { parser: 'markdown' });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(REFERENCE_FILE, await reference());
