import { UsageError } from '../common/errors.js';

const MB = 1024 * 1024;

/** Far above real use. docs/lists.md lists them. */
export const LIMITS = {
  lineLength: MB,
  jsonValueLength: 64 * MB,
  jsonValueFields: 5_000_000,
  jsonDepth: 64,
  htmlLength: 64 * MB,
  htmlDepth: 1000,
  unpackedBytes: 1024 * MB,
  packingRatio: 250,
  downloadBytes: 128 * MB,
  downloadMs: 60_000,
  proxies: 10_000_000,
  skippedLines: 1_000_000,
} as const;

/** Ends the reading of a list. Whoever knows the list's name puts it in front. */
export class ListError extends UsageError {
  constructor(
    message: string,
    readonly line?: number,
  ) {
    super(message);
  }
}

export function megabytes(bytes: number): string {
  return `${bytes / MB} MB`;
}
