// How the scripts run other programs.
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** Resolves to whether it succeeded. Its output goes to stderr unless `stdio` says otherwise. */
export function run(command, stdio = ['ignore', 2, 2]) {
  const { program, args, shell } = spawnArguments(command);
  return new Promise((resolve) => {
    spawn(program, args, { cwd: root, stdio, shell })
      .on('error', () => resolve(false))
      .on('exit', (code) => resolve(code === 0));
  });
}

/** As `run`, but ends this process if it fails. */
export async function must(command, stdio) {
  if (await run(command, stdio)) return;
  say(`failed: ${command.join(' ')}`);
  process.exit(1);
}

/** The command that runs a tool from node_modules. */
export function tool(name, ...args) {
  return [join(root, 'node_modules', '.bin', name), ...args];
}

/** On Windows npm and its tools are batch files, which only a shell runs. The shell splits at spaces, so words are quoted. */
export function spawnArguments([program, ...args], platform = process.platform) {
  if (platform !== 'win32') return { program, args, shell: false };
  const quoted = (word) => (/[\s&()^|<>,;]/.test(word) ? `"${word}"` : word);
  return { program: [program, ...args].map(quoted).join(' '), args: [], shell: true };
}

export function say(text) {
  console.error(`proxybus set-up: ${text}`);
}
