import { mainScheme, timedReplies } from '../queries.js';
import { askAgain } from './question.js';
import type { Next, PlanInput } from './steps.js';

/** The most timed replies, the usual ones included. */
const MOST_TIMED_REPLIES = 6;

/** One more reply is timed, if our own line or our own process may have held up those so far. */
export function retime(input: PlanInput): Next {
  const replies = timedReplies(input.record, mainScheme(input.record));
  const last = replies.at(-1);
  if (!last || replies.length >= MOST_TIMED_REPLIES) return null;
  // An earlier reply may have been delayed by the queue before any control connection showed it.
  if (!last.queuedMs) return replies.every(({ lateMs }) => lateMs) ? askAgain(input, last) : null;
  const step = askAgain(input, last);
  return typeof step === 'object' && step?.kind === 'request'
    ? { ...step, request: { ...step.request, whenQuiet: true } }
    : step;
}
