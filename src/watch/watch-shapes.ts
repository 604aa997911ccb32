// What the watch stores and shows. The panel's page shares these types.
import * as z from 'zod';
import { groupAvailability } from '../result/availability.js';
import { STATUSES } from '../result/result.js';

const text = z.string().nullable();

/** Times are ISO, since these are also what the API gives. */
export const sourceState = z.object({
  group: z.string(),
  list: z.string().describe("The file, or the URL's origin."),
  fetchedAt: text.describe('When it was last tried.'),
  syncedAt: text.describe('When it was last read whole.'),
  nextFetchAt: text,
  notBefore: text.describe('Until when its server has asked to be left alone.'),
  proxies: z.number().describe('In the list, when it could last be read.'),
  added: z.number().describe('By that fetch.'),
  retired: z.number(),
  skipped: z.number().describe('Lines that could not be read.'),
  error: text.describe('Why the last fetch failed, or was not whole.'),
});

export const alertState = z.object({
  group: text.describe('Null for a rule about all proxies.'),
  expect: z.array(z.string()),
  notify: z.string().describe("The address's origin."),
  format: z.string(),
  /** The digest of the address. */
  address: z.string(),
  trend: z.enum(['holds', 'fails', 'open']),
  /** Since when it has had that trend. */
  since: z.string(),
  failingSince: text.describe('Set from the alert until it is resolved.'),
  /** When the last message about it was queued. */
  toldAt: text,
  text: z.string().describe('Its figures, or why there are none.'),
});

export type SourceState = z.infer<typeof sourceState>;
export type AlertState = z.infer<typeof alertState>;

export const alertView = alertState
  .pick({ group: true, expect: true, notify: true, format: true, failingSince: true, text: true })
  .extend({
    state: z
      .enum(['ok', 'pending', 'firing', 'recovering', 'unknown'])
      .describe("`pending` and `recovering` have not lasted for the rule's `for` yet."),
    mutedUntil: z.string().nullable(),
    undelivered: z.number().describe('Messages that wait for its address.'),
    error: z.string().nullable().describe('Why the last of them was not delivered.'),
  });

export type AlertView = z.infer<typeof alertView>;

export const groupHealth = groupAvailability.extend({
  statuses: z.record(z.enum(STATUSES), z.number()).describe('Its proxies by their latest status.'),
  latencyMs: z.number().nullable().describe("The median of its working proxies' last heartbeats or checks."),
  source: sourceState.nullable(),
  alerts: z.array(alertView),
});

export type GroupHealth = z.infer<typeof groupHealth>;
