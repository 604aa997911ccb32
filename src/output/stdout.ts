import { fstatSync, writeFileSync } from 'node:fs';
import { codeOf, messageOf, SetupError } from '../common/errors.js';

const STDOUT = 1;

/** Writes all of `data` or throws. Resolves to false if the reader has left, as `head` does. */
export async function writeStdout(data: string | Uint8Array): Promise<boolean> {
  try {
    // Node's own stream for a file ignores a short write, which is how a full disk first shows.
    if (!process.stdout.isTTY && fstatSync(STDOUT).isFile()) writeFileSync(STDOUT, data);
    else await writeToStream(data);
    return true;
  } catch (error) {
    if (codeOf(error) === 'EPIPE') return false;
    throw stdoutError(error);
  }
}

export function stdoutError(cause: unknown): SetupError {
  return new SetupError(`cannot write to stdout, so the output is incomplete: ${messageOf(cause)}`);
}

function writeToStream(data: string | Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => process.stdout.write(data, (error) => (error ? reject(error) : resolve())));
}
