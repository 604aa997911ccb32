/** The user asked for something that cannot be done as asked: a bad flag, or a list that cannot be read. */
export class UsageError extends Error {
  override name = 'UsageError';
}

/** Something that we need is missing or down. The message says what, and how to fix it. */
export class SetupError extends Error {
  override name = 'SetupError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as `ECONNREFUSED`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

export function toError(error: unknown): Error {
  return error instanceof Error ? error : new Error(String(error));
}
