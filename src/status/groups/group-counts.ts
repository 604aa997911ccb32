import * as z from 'zod';

const amount = z.number();

/** Each proxy counts once, however often it is queued. */
const groupInfo = z.object({
  id: z.string().nullable(),
  ...{ total: amount, waiting: amount, ok: amount, unsafe: amount, dead: amount, unknown: amount },
});

export const groupReport = z.object({
  /** Oldest first. */
  groups: z.array(groupInfo),
  /** For each stage, how many of the queued envelopes ended there. */
  failures: z.record(z.string(), z.object({ stopped: amount, errors: amount })),
  /** The commonest causes for which jobs ended in an error, the commonest first. */
  errors: z.array(z.object({ cause: z.string(), jobs: amount })).default([]),
  /** The count has not caught up with the queue. */
  counting: z.boolean(),
});

export type GroupInfo = z.infer<typeof groupInfo>;
export type GroupReport = z.infer<typeof groupReport>;
