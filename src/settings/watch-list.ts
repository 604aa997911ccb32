// The `sources` and `alerts` of the settings file.
import * as z from 'zod';
import { UsageError } from '../common/errors.js';
import { isRecord } from '../common/json.js';
import { clip } from '../common/text.js';
import { isHeader } from '../common/web.js';
import { SCHEMES } from '../proxy/proxy.js';
import { CONFIG_FILE } from './flags.js';
import * as is from './values.js';

const ALERT_FORMATS = ['json', 'slack', 'discord', 'telegram', 'ntfy'] as const;

const VARIABLE = /\$\{(\w+)\}/g;
const AN_OBJECT = 'must be an object';

const group = is.text
  .refine((name) => name.length <= 200, 'must be at most 200 characters long')
  .refine((name) => name !== 'recheck', 'cannot be "recheck", which is the group of all rechecks');

const headers = is.value('an object of header names and their values, each on one line', (raw: unknown) => {
  const isValid =
    isRecord(raw) && Object.entries(raw).every(([name, value]) => typeof value === 'string' && isHeader(name, value));
  return isValid ? (raw as Record<string, string>) : null;
});

const source = z.strictObject(
  {
    group,
    list: is.text.refine(
      (list) => list !== '-' && (!list.includes('://') || is.webUrl.safeParse(list).success),
      'must be a file, or an http:// or https:// URL',
    ),
    every: is.duration.prefault('1h'),
    headers: headers.optional(),
    scheme: is.oneOf(SCHEMES).optional(),
    columns: is.text.optional(),
    exclude: is.several(is.text).default([]),
    from: is.vantages.optional(),
    backoff: is.toggle.default(false),
  },
  AN_OBJECT,
);

const alert = z
  .strictObject(
    {
      group: group.optional(),
      expect: is.several(is.expectation).refine((all) => all.length > 0, 'must hold an expectation, such as "ok>=90%"'),
      for: is.duration.optional(),
      remind: is.duration.optional(),
      notify: is.webUrl,
      format: is.oneOf(ALERT_FORMATS).default('json'),
      secret: is.text.optional(),
    },
    AN_OBJECT,
  )
  .refine(({ format, secret }) => format === 'json' || secret === undefined, {
    path: ['secret'],
    error: 'signs the json format alone',
  })
  .refine(({ format, notify }) => format !== 'telegram' || /[?&]chat_id=[^&]/.test(notify), {
    path: ['notify'],
    error: 'must name the chat for Telegram, as in …/sendMessage?chat_id=123',
  });

/** Durations are in milliseconds. */
export type SourceSettings = z.output<typeof source>;
export type AlertSettings = z.output<typeof alert>;

export interface WatchList {
  sources: SourceSettings[];
  alerts: AlertSettings[];
}

export type WrittenWatchList = Partial<Record<keyof WatchList, unknown>>;

type Path = readonly PropertyKey[];

/** Fills in the variables. Throws a UsageError with the path of a wrong entry, and never its value: that may be a secret. */
export function readWatchList(written: WrittenWatchList = {}, env: NodeJS.ProcessEnv): WatchList {
  return read(written, env, (path, name) => {
    throw refusal(path, `needs the variable ${name}, which is not set`);
  });
}

/** For commands that do not use the entries. They need not have the variables, so an entry that lacks one is passed over. */
export function checkWatchList(written: WrittenWatchList, env: NodeJS.ProcessEnv): void {
  read(written, env, () => undefined);
}

function read(
  written: WrittenWatchList,
  env: NodeJS.ProcessEnv,
  onUnset: (path: Path, name: string) => void,
): WatchList {
  function entriesOf<Entry>(name: keyof WatchList, schema: z.ZodType<Entry>): Entry[] {
    const entries = written[name] ?? [];
    if (!Array.isArray(entries)) throw refusal([name], 'must be an array');
    return entries.flatMap((entry, index) => {
      const unset: [Path, string][] = [];
      const filled = fill(entry, [name, index], (path, variable) => {
        if (!env[variable]) unset.push([path, variable]);
        return env[variable] ?? '';
      });
      if (!unset[0]) return [parse(schema, filled, [name, index])];
      onUnset(...unset[0]);
      return [];
    });
  }

  const list = { sources: entriesOf('sources', source), alerts: entriesOf('alerts', alert) };
  const twin = list.sources.findIndex((one, index) =>
    list.sources.slice(0, index).some((other) => other.group === one.group),
  );
  if (twin >= 0) throw refusal(['sources', twin, 'group'], 'has a source already: give each list a group of its own');
  return list;
}

function fill(value: unknown, path: Path, valueOf: (path: Path, variable: string) => string): unknown {
  if (typeof value === 'string') return value.replace(VARIABLE, (_, name: string) => valueOf(path, name));
  if (Array.isArray(value)) return value.map((item, index) => fill(item, [...path, index], valueOf));
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, fill(inner, [...path, key], valueOf)]));
}

function parse<Entry>(schema: z.ZodType<Entry>, entry: unknown, path: Path): Entry {
  const parsed = schema.safeParse(entry);
  if (parsed.success) return parsed.data;
  // A misspelt name also makes the right one go missing, and is the better clue.
  const { issues } = parsed.error;
  const unknown = issues.find((issue) => issue.code === 'unrecognized_keys');
  if (unknown) throw refusal([...path, unknown.keys[0] ?? ''], 'is not a known setting');
  const { path: inner = [], message = 'is not valid' } = issues[0] ?? {};
  const isMissing = isRecord(entry) && inner[0] !== undefined && !(inner[0] in entry);
  throw isMissing ? refusal([...path, ...inner.slice(0, 1)], 'is missing') : refusal([...path, ...inner], message);
}

export function refusal(path: Path, cause: string): UsageError {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${clip(String(step), 40)}`));
  return new UsageError(`${steps.join('').slice(1)} in ${CONFIG_FILE} ${cause}`);
}
