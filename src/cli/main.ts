import { setFlagsFromString } from 'node:v8';
import { CommanderError } from 'commander';
import { codeOf, messageOf, UsageError } from '../common/errors.js';
import { printable } from '../common/text.js';
import { EXIT, isInterruption } from './exit.js';
import { buildProgram } from './program.js';
import { stdoutError } from '../output/stdout.js';

export async function main(argv: readonly string[]): Promise<void> {
  // On a machine with much memory, V8 lets garbage grow to three times what is in use: 460 MB on a long list.
  setFlagsFromString('--heap-growing-percent=30');
  for (const stream of [process.stdout, process.stderr]) {
    // A reader that has left, as `head` does, is no error. Commands notice it when they next write.
    stream.on('error', (error) => {
      if (codeOf(error) !== 'EPIPE' && stream === process.stdout) process.exit(report(stdoutError(error)));
    });
  }
  // Deadlines do not keep Node alive. With nothing else to wait for, it would end a command halfway, with exit code 0.
  setInterval(() => undefined, 3_600_000);
  try {
    await buildProgram((code) => (process.exitCode = code)).parseAsync(argv, { from: 'user' });
  } catch (error) {
    process.exitCode = report(error);
  }
  // A look-up or a pipe that cannot be cancelled must not keep a finished command alive.
  process.stdout.write('', () => process.stderr.write('', () => process.exit()));
}

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.usage;
  if (isInterruption(error)) return EXIT.interrupted;
  process.stderr.write(`proxybus: ${messageOf(error).split('\n').map(printable).join('\n')}\n`);
  if (process.env.PROXYBUS_DEBUG && error instanceof Error) process.stderr.write(`${error.stack ?? ''}\n`);
  return error instanceof UsageError ? EXIT.usage : EXIT.failed;
}
