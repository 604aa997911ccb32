import envPaths from 'env-paths';
import * as z from 'zod';
import { UsageError } from '../common/errors.js';
import { SCHEMES } from '../proxy/proxy.js';
import { CLIENTS } from '../result/clients.js';
import { FILTER_NAMES, FILTERS, type Filter, type FilterInput, type FilterName } from '../result/filter.js';
import { SORTS } from '../result/sort.js';
import { SETTINGS, type RunFlagName, type SettingName } from './flags.js';
import { stageList } from './stage-list.js';
import * as is from './values.js';
import type { WrittenWatchList } from './watch-list.js';

const settingFields = {
  judge: is.several(is.webUrl).default([]),
  ca: is.text.optional(),
  stun: is.endpoint.optional(),
  stages: stageList.prefault(SETTINGS.stages.default),
  timeout: is.seconds.default(SETTINGS.timeout.default),
  concurrency: is.whole(1, 100_000).optional(),
  perHost: is.whole(1, 100_000).default(SETTINGS.perHost.default),
  browsers: is.whole(1, 256).optional(),
  samples: is.whole(1, 1000).optional(),
  speed: is.size.optional(),
  reach: is
    .several(is.tlsEndpoint)
    .refine((hosts) => hosts.length <= 10, 'may name at most 10 hosts')
    .default([]),
  geoDb: is.text.optional(),
  asnDb: is.text.optional(),
  hostingList: is.text.optional(),
  browserTimeout: is.seconds.default(SETTINGS.browserTimeout.default),
  retries: is.whole(0, 20).default(SETTINGS.retries.default),
  allowPrivate: is.toggle.default(false),
  chrome: is.text.optional(),
  grid: is.webUrl.optional(),
  relayHost: is.text.optional(),
  queue: is.endpoint.optional(),
  servers: is.host.optional(),
  vantage: is.vantages.optional(),
  peer: is.several(is.endpoint).default([]),
  cache: is.endpoint.optional(),
  timezonedbKey: is.text.optional(),
  timezonedbUrl: is.webUrl.optional(),
  data: is.folder.default(() => envPaths('proxybus', { suffix: '' }).data),
  retention: is.duration.prefault(SETTINGS.retention.default),
  heartbeat: is.duration.optional(),
  recheck: is.duration.optional(),
  expireFinished: is.duration.optional(),
  share: is.host.optional(),
  noWorkers: is.toggle.default(false),
  shareQueue: is.text.optional(),
  portOffset: is.whole(0, 54_000).default(SETTINGS.portOffset.default),
  minWorkers: is.whole(0, 64).default(SETTINGS.minWorkers.default),
  maxWorkers: is.whole(1, 64).default(SETTINGS.maxWorkers.default),
  token: is.text.optional(),
  viewToken: is.text.optional(),
  readOnly: is.toggle.default(false),
  allowHost: is.several(is.text).default([]),
  basePath: is.text.optional(),
  vnc: is.endpoint.optional(),
  vncPassword: is.text.optional(),
} satisfies Record<SettingName, z.ZodType>;

/** The filters, as flags and as query parameters. */
export const filterFields = {
  ...(Object.fromEntries(FILTER_NAMES.map((name) => [name, schemaFor(FILTERS[name].input).optional()])) as {
    [Name in FilterName]: z.ZodOptional<z.ZodType<NonNullable<Filter[Name]>>>;
  }),
  limit: is.whole(1, Number.MAX_SAFE_INTEGER).optional(),
};

export const sortField = is.oneOf(SORTS).optional();

const runFields = {
  ...filterFields,
  groups: is.several(is.text).optional(),
  scheme: is.oneOf(SCHEMES).optional(),
  columns: is.text.optional(),
  exclude: is.several(is.text).default([]),
  header: is.several(is.header).default([]),
  dryRun: is.toggle.default(false),
  save: is.toggle.default(false),
  resume: is.toggle.default(false),
  format: is.oneOf(['table', 'url', 'hostport', 'jsonl', 'json', 'csv', 'html', ...CLIENTS] as const).optional(),
  template: is.text.optional(),
  out: is.folder.optional(),
  sort: sortField,
  since: is.time.optional(),
  till: is.time.optional(),
  priority: is.whole(0, 2 ** 32 - 1).optional(),
  rate: is.rate.optional(),
  from: is.vantages.optional(),
  skipRecent: is.duration.optional(),
  replace: is.toggle.default(false),
  expect: is.several(is.expectation).default([]),
  lookBack: is.lookBack.optional(),
  by: is.oneOf(['hour', 'day'] as const).optional(),
  test: is.toggle.default(false),
  mute: is.duration.optional(),
  unmute: is.toggle.default(false),
  all: is.toggle.default(false),
  yes: is.toggle.default(false),
  for: is.duration.optional(),
  json: is.toggle.default(false),
  trustProxy: is.several(is.text).default([]),
  listen: is.several(is.listenAt).default([]),
  name: is.several(is.text).default([]),
  dnsZone: is.zone.optional(),
  dnsListen: is.listenAt.optional(),
  dnsAnswer: is.several(is.address).default([]),
  history: is.toggle.default(false),
  cert: is.text.optional(),
  key: is.text.optional(),
} satisfies Record<RunFlagName, z.ZodType>;

export const settingsSchema = z.strictObject(settingFields);
export const optionsSchema = settingsSchema.extend(runFields);

/** Durations are in milliseconds here, except `timeout` and `browserTimeout`, which are seconds as in their flags. */
export type Settings = z.output<typeof settingsSchema>;
export type SettingsInput = z.input<typeof settingsSchema>;
/** All that a command is given. `since` and `till` are Unix seconds, and `rate` is per second. */
export type Options = z.output<typeof optionsSchema> & {
  /** The names in `template` that stand for fields of the user's own stages. */
  ownFields?: readonly string[];
  /** The file's `sources` and `alerts` as they are written. `readWatchList` makes them usable. */
  watchList?: WrittenWatchList;
};

/** Throws a UsageError that names the first bad value as `nameOf` spells it. It never repeats the value: that may be a secret. */
export function validate<T>(schema: z.ZodType<T>, given: unknown, nameOf = (key: string) => key): T {
  const parsed = schema.safeParse(given);
  if (parsed.success) return parsed.data;

  const [issue] = parsed.error.issues;
  if (issue?.code === 'unrecognized_keys')
    throw new UsageError(`${nameOf(issue.keys[0] ?? '')} is not a known setting`);
  throw new UsageError(`${nameOf(String(issue?.path[0] ?? 'settings'))} ${issue?.message ?? 'is not valid'}`);
}

function schemaFor(input: FilterInput): z.ZodType {
  switch (input.kind) {
    case 'choices':
      return is.someOf(input.choices);
    case 'whole':
      return is.whole(0, input.max);
    case 'duration':
      return is.duration;
    case 'percent':
      return is.percent;
    case 'countries':
      return is.countries;
    case 'asns':
      return is.asNumbers;
    case 'vantages':
      return is.vantages;
    case 'switch':
      return is.toggle;
    case 'id':
      return is.text.refine((id) => id.length <= 200, 'must be at most 200 characters long');
  }
}
