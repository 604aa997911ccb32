// Each field of a Result, described once. Payload parsing, the CSV, templates and the API's schema all come from here.
import * as z from 'zod';
import { SCHEMES } from '../proxy/proxy.js';
import { ANONYMITIES, LEAKS, REASONS, STATUSES, type Result } from './result.js';

export type Cell = string | number | boolean | null | undefined;

/** `sentTo` and `listedAs` are parts of the job, and no findings. */
type FieldName = Exclude<keyof Result, 'sentTo' | 'listedAs'>;

interface Field<Value> {
  schema: z.ZodType<Value>;
  /** The CSV columns of a value that is not one plain cell. */
  columns?: Record<string, (value: NonNullable<Value>) => Cell>;
}

const text = z.string().nullable();
const figure = z.number().nullable();
const flag = z.boolean().nullable();

/** In the order of the CSV, so a new field goes at the end. */
const FIELDS: { [Name in FieldName]: Field<Result[Name]> } = {
  proxy: { schema: z.string().describe('The URL to use, with the best protocol that worked.') },
  scheme: { schema: z.enum(SCHEMES).nullable().describe('The protocol that the list named.') },
  host: { schema: z.string().describe("The proxy's name or address.") },
  port: { schema: z.number().describe("The proxy's port.") },
  user: { schema: text.describe('The user name of its login.') },
  pass: { schema: text.describe('The password of its login.') },
  status: { schema: z.enum(STATUSES).describe('The verdict.') },
  reason: { schema: z.enum(Object.values(REASONS).flat()).nullable().describe('Why the status is not ok.') },
  detail: { schema: text.describe('What happened, in words.') },
  stage: { schema: text.describe('The last stage that handled the proxy.') },
  protocols: {
    schema: z.array(z.enum(SCHEMES)).describe('The protocols that worked.'),
    columns: { protocols: (protocols) => protocols.join(' ') },
  },
  plainHttp: { schema: flag.describe('Whether it carries plain HTTP.') },
  tunnel: { schema: flag.describe('Whether it carries HTTPS.') },
  exitIp: { schema: text.describe('The address that the judge saw.') },
  rotating: { schema: flag.describe('Whether the exit address changed between requests.') },
  latencyMs: { schema: figure.describe('How long a request through it took.') },
  anonymity: { schema: z.enum(ANONYMITIES).nullable().describe('What it reveals about you.') },
  evidence: {
    schema: z.array(z.string()).describe('What was seen that supports the verdict.'),
    columns: { evidence: (lines) => lines.join(' | ') },
  },
  geo: {
    schema: z
      .object({
        country: text.catch(null),
        city: text.catch(null),
        latitude: z.number().min(-90).max(90),
        longitude: z.number().min(-180).max(180),
      })
      .nullable()
      .describe('Where the exit address is.'),
    columns: parts({ country: 'country', city: 'city', latitude: 'latitude', longitude: 'longitude' }),
  },
  timezone: { schema: text.describe('The time zone there.') },
  utcOffsetMinutes: { schema: figure.describe("That zone's offset at the time of the check, in minutes east of UTC.") },
  browser: {
    schema: z
      .object({
        exitIp: z.string(),
        timezone: z.string(),
        utcOffsetMinutes: z.number(),
        webrtcLeak: flag.catch(null),
        loadMs: z.number(),
        score: z.number(),
      })
      .nullable()
      .describe('What Chrome observed through it, and the score from 0 to 100.'),
    columns: parts({
      browserExitIp: 'exitIp',
      browserTimezone: 'timezone',
      browserUtcOffsetMinutes: 'utcOffsetMinutes',
      webrtcLeak: 'webrtcLeak',
      loadMs: 'loadMs',
      score: 'score',
    }),
  },
  checkedAt: { schema: text.describe('When it was checked, as an ISO time.') },
  contentIntact: { schema: flag.describe("Whether every part of our judge's test site arrived unchanged.") },
  remoteDns: { schema: flag.describe('Whether a SOCKS proxy resolves names itself.') },
  udp: { schema: flag.describe('Whether a datagram made the round trip through a SOCKS5 proxy.') },
  network: {
    schema: z
      .object({ asn: z.number(), name: z.string(), hosting: z.literal(true).nullable().catch(null) })
      .nullable()
      .describe('Who announces the exit address, and whether that is a known hosting network.'),
    columns: parts({ asn: 'asn', networkName: 'name', hosting: 'hosting' }),
  },
  claimedCountry: { schema: text.describe('The country that the list named, as an ISO code.') },
  samples: {
    schema: z
      .object({
        tried: z.number(),
        succeeded: z.number(),
        medianMs: figure.catch(null),
        p95Ms: figure.catch(null),
        jitterMs: figure.catch(null),
        exits: z.number(),
      })
      .nullable()
      .describe('What --samples measured over new connections.'),
    columns: parts({
      samplesTried: 'tried',
      samplesSucceeded: 'succeeded',
      medianMs: 'medianMs',
      p95Ms: 'p95Ms',
      jitterMs: 'jitterMs',
      exits: 'exits',
    }),
  },
  bytesPerSecond: { schema: figure.describe('The download speed that --speed measured.') },
  reaches: {
    schema: z
      .record(z.string(), flag)
      .nullable()
      .describe('For each --reach host, whether a verified TLS handshake got through.'),
    columns: {
      reaches: (hosts) =>
        Object.entries(hosts)
          .map(([host, reached]) => `${host}=${String(reached ?? '')}`)
          .join(' '),
    },
  },
  requests: {
    schema: z
      .object({ tried: z.number(), failed: z.number() })
      .nullable()
      .describe("How many of the curl stage's requests failed, of the kinds that the proxy carries."),
    columns: parts({ requestsTried: 'tried', requestsFailed: 'failed' }),
  },
  sampledExits: {
    schema: z.array(z.string()).nullable().describe('The distinct exits that --samples saw, up to 256 of them.'),
    columns: { sampledExits: (exits) => exits.join(' ') },
  },
  untested: {
    schema: z
      .record(z.string(), z.string())
      .nullable()
      .describe('Each test that was wanted and did not run, and why not.'),
    columns: {
      untested: (tests) =>
        Object.entries(tests)
          .map(([test, cause]) => `${test}: ${cause}`)
          .join(' | '),
    },
  },
  vantage: { schema: text.describe('Where the curl worker that gave the verdict checks from.') },
  label: { schema: text.describe('The name or note that the list gave it.') },
  availability: {
    schema: figure.describe('From the history: the share of the observed time in which it worked, from 0 to 1.'),
  },
  observed: {
    schema: figure.describe(
      'From the history: the share of the time since its first verdict that some verdict covers.',
    ),
  },
  failedRequests: {
    schema: figure.describe('From the history: the share of its requests that failed while it worked.'),
  },
  dns: {
    schema: z
      .object({
        resolvers: z.array(
          z.object({ ip: z.string(), country: text.catch(null), asn: figure.catch(null), subnet: text.catch(null) }),
        ),
        ours: flag.catch(null),
        ownSubnet: z.literal(true).optional().catch(undefined),
      })
      .nullable()
      .describe('Who looked a name up for it, and whether that is a resolver that you use too.'),
    columns: { resolvers: ({ resolvers }) => resolvers.map(({ ip }) => ip).join(' '), ownResolver: ({ ours }) => ours },
  },
  exitIpv6: { schema: text.describe("Its exit address towards a judge's IPv6 address.") },
  leaks: {
    schema: z.array(z.enum(LEAKS)).nullable().describe('Where your own address showed.'),
    columns: { leaks: (leaks) => leaks.join(' ') },
  },
};

export const FIELD_NAMES = Object.keys(FIELDS) as FieldName[];

/** A whole Result, with a description of each field. */
export const resultSchema = z.object(
  Object.fromEntries(FIELD_NAMES.map((name) => [name, FIELDS[name].schema])) as {
    [Name in FieldName]: z.ZodType<Result[Name]>;
  },
);

/** A Result as flat, named cells. */
export const RESULT_COLUMNS: Record<string, (result: Result) => Cell> = Object.fromEntries(
  FIELD_NAMES.flatMap(columnsOf),
);

// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- It ties a field to the type of its value.
function columnsOf<Name extends FieldName>(name: Name): [string, (result: Result) => Cell][] {
  const { columns }: Field<Result[Name]> = FIELDS[name];
  if (!columns) return [[name, (result) => result[name] as Cell]];
  return Object.entries(columns).map(([title, read]) => [title, ({ [name]: value }) => (value ? read(value) : null)]);
}

/** One column for each part of an object, given as `{ title: part }`. */
function parts<Part extends string>(titles: Record<string, Part>) {
  return Object.fromEntries(
    Object.entries(titles).map(([title, part]) => [title, (value: Record<Part, Cell>) => value[part]]),
  );
}
