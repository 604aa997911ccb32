import type { HttpResponse } from '../net/facts.js';
import type { Baseline } from './baseline.js';
import { comparePart } from './compare-part.js';
import { compareReply } from './compare-reply.js';
import type { Asked, Comparison } from './comparison.js';
import { REPLY } from './request.js';

/** Compares a response with the judge's baseline, and says what differs. */
export function compare(response: HttpResponse, baseline: Baseline, asked: Asked): Comparison {
  return (asked.asked === REPLY ? compareReply : comparePart)(response, baseline, asked);
}
