import type { PastCheck } from './history.js';

/** Checks in a row that saw one exit address. The times are those of the first and the last of them. */
export interface ExitSpan {
  exitIp: string;
  from: number;
  to: number;
  checks: number;
}

/** How long a proxy kept each address. Both lists are newest first. A check that saw no exit does not end a span. */
export function exitSpansOf(checks: readonly PastCheck[]): ExitSpan[] {
  const spans: ExitSpan[] = [];
  for (const { exitIp, at } of checks) {
    if (exitIp === null) continue;
    const span = spans.at(-1);
    if (span?.exitIp === exitIp) Object.assign(span, { from: at, checks: span.checks + 1 });
    else spans.push({ exitIp, from: at, to: at, checks: 1 });
  }
  return spans;
}
