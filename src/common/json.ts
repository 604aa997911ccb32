export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The object that `text` holds, or null if it is anything else. */
export function parseObject(
  text: string,
  parse: (text: string) => unknown = JSON.parse,
): Record<string, unknown> | null {
  try {
    const value = parse(text);
    return isRecord(value) ? value : null;
  } catch {
    return null;
  }
}
