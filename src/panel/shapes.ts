// What the API answers with. The server's and the page's types, and the OpenAPI document, all come from here.
import * as z from 'zod';
import { FIGURE_NAMES } from '../result/comparison.js';
import { groupAvailability } from '../result/availability.js';
import { changeEvent } from '../result/event.js';
import { resultSchema } from '../result/fields.js';
import { alertView, groupHealth, sourceState } from '../watch/watch-shapes.js';

const text = z.string().nullable();
const figure = z.number().nullable();
const counts = z.record(z.string(), z.number());
const { status, reason } = resultSchema.shape;
const problem = text.describe('Why the service cannot be reached. Null while it can.');

/** A Result of the history. Its password is masked, except by `pick`. */
export const item = z.object({
  id: z.number().describe('Its number in the history.'),
  ...resultSchema.shape,
  uptime: figure.describe('The share of kept verdicts that were ok, from 0 to 1.'),
  reportedAt: text.describe('When a program reported it as bad. Null again once a later check has passed.'),
  retiredAt: text.describe('When the last list that held it withdrew it.'),
});

export const lease = item.extend({
  lease: z.string().describe("The lease's id."),
  expiresAt: z.string(),
  exitChanged: z.boolean().describe('Whether its exit is another than in the last answer for this lease or key.'),
});

export const leases = z.object({
  items: z.array(item.extend({ lease: z.string(), expiresAt: z.string(), scope: text, key: text })),
  total: z.number(),
});

export const page = z.object({
  items: z.array(item),
  next: text.describe('Pass it as `cursor` for the next page. Null on the last.'),
  total: z.number(),
  order: z.array(z.number()).optional().describe('If asked for. Pass some of them as `ids`.'),
});

export const summary = z.object({
  total: z.number(),
  status: counts,
  reason: counts,
  anonymity: counts,
  country: counts,
  latency: z.array(z.object({ upToMs: figure, count: z.number() })),
  networks: z.array(z.object({ asn: z.number(), name: z.string(), count: z.number() })).describe('The 50 largest.'),
});

const figures = z.object({ ...each(FIGURE_NAMES.counts, z.number()), ...each(FIGURE_NAMES.measures, figure) });

export const storedGroups = z.object({
  items: z.array(z.object({ id: z.string(), proxies: z.number(), checkedAt: z.string() })),
  vantages: z.array(z.string()).describe('Every vantage that a check came from.'),
});

export const comparison = z.object({
  groups: z.array(
    z.object({
      id: z.string(),
      vantage: z.string().optional().describe('Set if the column is one vantage of the group.'),
      figures,
      sharedExits: z.array(figure).describe('For each column, how many exits this one shares with it.'),
    }),
  ),
});

export const availability = z.object({ groups: z.array(groupAvailability) });
export const vendors = z.object({
  groups: z.array(groupHealth),
  alerts: z.array(alertView).describe('The rules about all groups.'),
});
export const events = z.object({
  items: z.array(changeEvent),
  next: figure.describe('Pass it as `after` for the next page. Null on the last.'),
});
export const sources = z.object({ items: z.array(sourceState) });
export const alerts = z.object({ items: z.array(alertView) });

export const step = z.object({
  tube: text,
  worker: text,
  start: figure,
  duration: figure,
  outcome: text,
  detail: text,
});

const timeline = z.object({
  rows: z.array(
    z.object({
      stage: z.enum(['curl', 'browser']),
      kind: z.enum(['request', 'control']).describe('A control shows whether the judge or our own side was sound.'),
      startMs: z.number().describe('Since the start of its stage.'),
      tookMs: z.number(),
      what: z.string(),
      phases: z.string(),
      outcome: z.string(),
      state: z.enum(['good', 'failed', 'ignored']),
    }),
  ),
  omitted: z.number().describe('Requests that were left out to keep the record small.'),
  bytes: z.number().describe('Moved through the proxy, in both directions.'),
  rule: text.describe('The rule that decided, or `passed`.'),
  tamperRule: text.describe('For a changed response, the rule by which the change is tampering.'),
});

export const detail = z.object({
  result: item,
  groups: z.array(z.string()).describe('The groups that hold it.'),
  route: z.array(step),
  timeline: timeline
    .nullable()
    .describe('The requests of the first of `checks`, as `proxybus explain` shows them. Null if it left no record.'),
  checks: z
    .array(z.object({ at: z.string(), group: text, status, reason, latencyMs: figure, exitIp: text, vantage: text }))
    .describe('The newest, newest first.'),
  exits: z
    .array(z.object({ exitIp: z.string(), from: z.string(), to: z.string(), checks: z.number() }))
    .describe('Checks in a row that saw one exit address, newest first.'),
  verdicts: z.number(),
  recheck: z.enum(['queued', 'scheduled', 'dropped', 'off']),
  nextCheckAt: text,
});

export const tube = z.object({
  name: z.string(),
  ready: z.number(),
  delayed: z.number(),
  reserved: z.number(),
  buried: z.number(),
  workers: z.number(),
  paused: z.boolean(),
  puts: z.number(),
  deletes: z.number(),
});

export const group = z.object({
  id: text,
  total: z.number(),
  waiting: z.number(),
  ok: z.number(),
  unsafe: z.number(),
  dead: z.number(),
  unknown: z.number(),
});

export const groups = z.object({
  groups: z.array(group).describe('The newest, newest first.'),
  failures: z
    .record(z.string(), z.object({ stopped: z.number(), errors: z.number() }))
    .describe('Queued envelopes by the stage that ended them.'),
  counting: z.boolean().describe('True while the figures still leave jobs out.'),
});

export const sample = z.object({ at: z.number().describe('Unix seconds.'), rates: counts.describe('Jobs a second.') });

export const judge = z.object({ url: z.string(), up: z.boolean(), cause: text.describe('Why it is down.') });

export const live = groups.extend({
  problem,
  tubes: z.array(tube),
  judges: z.array(judge),
  waits: z
    .array(z.object({ tube: z.string(), reason: z.string(), message: z.string() }))
    .describe('The stages that do no work, and why.'),
  down: z.array(z.string()).describe('The services that /healthz last found down.'),
  damage: text.describe('Set if the history is damaged: its path, and what to do.'),
  namedWorkers: z.array(z.object({ stage: z.string(), machine: z.string(), pid: z.number(), vantage: text })),
  samples: z.array(sample).describe('Those that this connection has not had yet.'),
  pool: z.string().describe('Changes whenever the history does.'),
});

export const job = z.object({
  id: z.number(),
  tube: z.string(),
  state: z.enum(['ready', 'delayed', 'reserved', 'buried']),
  priority: z.number(),
  delay: z.number(),
  bytes: z.number(),
  proxy: text,
  group: text,
  outcome: text,
  error: text,
  finished: z.boolean().describe('False while it waits for a stage.'),
  retryable: z.boolean(),
  body: z.unknown().describe('The JSON with all that may be a password masked. Null if it is not JSON.'),
});

export const jobs = z.object({ items: z.array(job), next: text });

export const queued = z.object({
  group: z.string(),
  queued: z.number(),
  duplicates: z.number(),
  skipped: z.number(),
  problems: z.array(z.string()).describe('The first lines that were skipped, and why.'),
  warnings: z.array(z.string()).describe('Doubts about how lines were read.'),
});

export const restored = z.object({
  restored: z.number(),
  skipped: z.number().describe('Those that were queued already.'),
});

export const cache = z.object({
  address: text,
  problem,
  stats: z.record(z.string(), z.string()).nullable(),
  flushedAt: text.describe('When this panel last flushed our keys.'),
});

export const browsers = z.object({
  url: text,
  problem,
  sessions: z.array(
    z.object({
      id: z.string(),
      node: z.string(),
      startedAt: z.string(),
      ours: z.boolean(),
      owner: text,
      proxy: text.optional().describe('The proxy that it is checking, with the password masked.'),
    }),
  ),
  slots: z.object({ total: z.number(), used: z.number() }),
});

export const done = z.object({ done: z.literal(true) });

export const session = z.object({
  signedIn: z.boolean(),
  needsToken: z.boolean(),
  setup: z
    .object({
      readOnly: z.boolean(),
      passwords: z.boolean().describe('False for the view token.'),
      stages: z.array(z.string()),
      queue: z.string(),
      vnc: z.boolean(),
      maxUploadBytes: z.number(),
    })
    .nullable(),
});

function each<Name extends string, Shape>(names: readonly Name[], shape: Shape): Record<Name, Shape> {
  return Object.fromEntries(names.map((name) => [name, shape])) as Record<Name, Shape>;
}

export type Item = z.infer<typeof item>;
export type Page = z.infer<typeof page>;
export type Restored = z.infer<typeof restored>;
export type Summary = z.infer<typeof summary>;
export type StoredGroups = z.infer<typeof storedGroups>;
export type Leases = z.infer<typeof leases>;
export type Comparison = z.infer<typeof comparison>;
export type Vendors = z.infer<typeof vendors>;
export type Events = z.infer<typeof events>;
export type Step = z.infer<typeof step>;
export type Detail = z.infer<typeof detail>;
export type Tube = z.infer<typeof tube>;
export type Group = z.infer<typeof group>;
export type Groups = z.infer<typeof groups>;
export type Sample = z.infer<typeof sample>;
export type Live = z.infer<typeof live>;
export type Job = z.infer<typeof job>;
export type Jobs = z.infer<typeof jobs>;
export type Queued = z.infer<typeof queued>;
export type CacheState = z.infer<typeof cache>;
export type BrowsersState = z.infer<typeof browsers>;
export type Session = z.infer<typeof session>;
export type Setup = NonNullable<Session['setup']>;
