import { UsageError } from '../common/errors.js';

const MB = 1024 * 1024;

/** Far above real use. docs/lists.md lists them. */
export const LIMITS = {
  lineLength: MB,
  jsonValueLength: 64 * MB,
  jsonValueFields: 5_000_000,
  /** Of JSON, YAML and XML. */
  depth: 64,
  yamlLength: 8 * MB,
  /** Commas, colons, dashes, brackets and line breaks. The parser needs up to a kilobyte for each. */
  yamlMarks: 600_000,
  /** With every alias written out. */
  yamlValues: 1_000_000,
  /** Of the other formats that are read whole. */
  documentLength: 32 * MB,
  workbookBytes: 32 * MB,
  workbookUnpackedBytes: 256 * MB,
  workbookColumns: 1000,
  htmlLength: 64 * MB,
  htmlDepth: 1000,
  unpackedBytes: 1024 * MB,
  packingRatio: 250,
  /** Of all pages together. */
  downloadBytes: 128 * MB,
  downloadMs: 60_000,
  pages: 1000,
  redirects: 10,
  /** How often a page is asked for again after a `Retry-After`. */
  waitsForPage: 3,
  proxies: 10_000_000,
  skippedLines: 1_000_000,
} as const;

export const TOO_DEEP = `the data is nested more than ${LIMITS.depth} levels deep`;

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
