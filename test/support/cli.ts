// Runs the built CLI as a user would.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = join(ROOT, 'bin/proxybus.cjs');

/** Nothing listens on port 1. A test that forgets `--judge` fails here instead of reaching a public judge. */
const NO_JUDGE = 'http://127.0.0.1:1/';

export function startCli(
  args: string[],
  { env = {}, input = undefined, cwd = undefined, command = [process.execPath, BIN] } = {},
) {
  const home = mkdtempSync(join(tmpdir(), 'proxybus-home-'));
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('PROXYBUS_'));
  const child = spawn(command[0], [...command.slice(1), ...args], {
    cwd: cwd ?? home,
    env: {
      ...Object.fromEntries(inherited),
      PROXYBUS_JUDGE: NO_JUDGE,
      PROXYBUS_DATA: home,
      XDG_DATA_HOME: home,
      ...env,
    },
  });
  child.stdin.on('error', () => {});
  if (input !== undefined) child.stdin.end(input);

  const running = {
    child,
    stdout: '',
    stderr: '',
    done: once(child, 'close').then(([code, signal]) => {
      rmSync(home, { recursive: true, force: true });
      return { code, signal, stdout: running.stdout, stderr: running.stderr };
    }),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return running.done;
    },
    close: () => running.stop(),
  };
  child.stdout.setEncoding('utf8').on('data', (text) => (running.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (running.stderr += text));
  return running;
}

export function runCli(args: string[], options = {}) {
  return startCli(args, { input: '', ...options }).done;
}

export function jsonLines(text: string) {
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

/** Runs the CLI on a pseudo-terminal, through util-linux's `script`. All that it prints is in `stdout`. */
export function startOnTerminal(args: string[], options = {}) {
  const quoted = [process.execPath, BIN, ...args].map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(' ');
  const command = ['script', '-qefc', `stty cols 140; exec ${quoted}`, '/dev/null'];
  return startCli([], { ...options, command, env: { SHELL: '/bin/sh', TERM: 'xterm', NO_COLOR: '1', ...options.env } });
}

/** The command that runs the CLI under `node` with these flags, or in a shell after `prelude`. */
export function cliCommand({ node = [], prelude = 'true' }) {
  return ['sh', '-c', `${prelude} && exec "$@"`, 'sh', process.execPath, ...node, BIN];
}
