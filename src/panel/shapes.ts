// What the API answers with. The server's and the page's types, and the OpenAPI document, all come from here.
import * as z from 'zod';
import { SCHEMES } from '../proxy/proxy.js';
import { ANONYMITIES, REASONS, STATUSES } from '../result/result.js';

const text = z.string().nullable();
const figure = z.number().nullable();
const flag = z.boolean().nullable();
const counts = z.record(z.string(), z.number());
const status = z.enum(STATUSES);
const reason = z.enum(Object.values(REASONS).flat()).nullable();
const problem = text.describe('Why the service cannot be reached. Null while it can.');

export const item = z.object({
  id: z.number().describe('Its number in the history.'),
  proxy: z.string().describe('The URL to use, with the password masked.'),
  scheme: z.enum(SCHEMES).nullable().describe('As the list named it.'),
  host: z.string(),
  port: z.number(),
  user: text,
  pass: text.describe('*** if there is one.'),
  status,
  reason,
  detail: text,
  stage: text,
  protocols: z.array(z.enum(SCHEMES)),
  plainHttp: flag,
  tunnel: flag,
  exitIp: text,
  rotating: flag,
  latencyMs: figure,
  anonymity: z.enum(ANONYMITIES).nullable(),
  evidence: z.array(z.string()),
  geo: z.object({ country: text, city: text, latitude: z.number(), longitude: z.number() }).nullable(),
  timezone: text,
  utcOffsetMinutes: figure,
  browser: z
    .object({
      exitIp: z.string(),
      timezone: z.string(),
      utcOffsetMinutes: z.number(),
      webrtcLeak: flag,
      loadMs: z.number(),
      score: z.number(),
    })
    .nullable(),
  checkedAt: text,
  uptime: figure.describe('The share of kept verdicts that were ok, from 0 to 1.'),
});

export const page = z.object({
  items: z.array(item),
  next: text.describe('Pass it as `cursor` for the next page. Null on the last.'),
  total: z.number(),
});

export const summary = z.object({
  total: z.number(),
  status: counts,
  reason: counts,
  anonymity: counts,
  country: counts,
  latency: z.array(z.object({ upToMs: figure, count: z.number() })),
});

export const step = z.object({
  tube: text,
  worker: text,
  start: figure,
  duration: figure,
  outcome: text,
  detail: text,
});

export const detail = z.object({
  result: item,
  route: z.array(step),
  checks: z
    .array(z.object({ at: z.string(), group: text, status, reason, latencyMs: figure }))
    .describe('The newest, newest first.'),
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

export const live = groups.extend({
  problem,
  tubes: z.array(tube),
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
});

export const cache = z.object({ address: text, problem, stats: z.record(z.string(), z.string()).nullable() });

export const browsers = z.object({
  url: text,
  problem,
  sessions: z.array(
    z.object({ id: z.string(), node: z.string(), startedAt: z.string(), ours: z.boolean(), owner: text }),
  ),
  slots: z.object({ total: z.number(), used: z.number() }),
});

export const session = z.object({
  signedIn: z.boolean(),
  needsToken: z.boolean(),
  setup: z
    .object({
      readOnly: z.boolean(),
      stages: z.array(z.string()),
      queue: z.string(),
      vnc: z.boolean(),
      maxUploadBytes: z.number(),
    })
    .nullable(),
});

export type Item = z.infer<typeof item>;
export type Page = z.infer<typeof page>;
export type Summary = z.infer<typeof summary>;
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
