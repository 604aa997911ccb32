import { readFileSync } from 'node:fs';
import { codeOf, messageOf, UsageError } from '../common/errors.js';
import { parseObject } from '../common/json.js';
import { CONFIG_FILE, flagOf, FLAGS, SETTINGS, variableOf, type SettingName } from './flags.js';
import { serversAt } from './ports.js';
import { optionsSchema, validate, type Options } from './schema.js';
import { checkWatchList } from './watch-list.js';

/** Gives settings for what the user has not named. `given` has the names of the others. */
export type Finder = (options: Options, given: ReadonlySet<string>) => Partial<Options>;

/** Flags beat variables, which beat the file in the working directory, then what `find` gives, and then the defaults. */
export function loadOptions(flags: Record<string, unknown>, env: NodeJS.ProcessEnv, find?: Finder): Options {
  const variables = fromVariables(env);
  const { sources, alerts, ...file } = fromFile();
  checkWatchList({ sources, alerts }, env);
  const layers = [file, variables, flags];
  const given = Object.assign({}, ...layers) as Record<string, unknown>;
  const options = validate(optionsSchema, given, (name) => {
    if (name in flags) return flagOf(name);
    return name in variables ? variableOf(name) : `"${name}" in ${CONFIG_FILE}`;
  });

  const strengthOf = (name: string) => layers.findLastIndex((layer) => name in layer);
  const servers = options.servers === undefined ? [] : Object.entries(serversAt(options.servers, options));
  const named = servers.filter(([name]) => strengthOf(name) < strengthOf('servers'));
  Object.assign(options, Object.fromEntries(named));
  return {
    ...options,
    watchList: { sources, alerts },
    ...find?.(options, new Set([...Object.keys(given), ...named.map(([name]) => name)])),
  };
}

function fromVariables(env: NodeJS.ProcessEnv): Record<string, unknown> {
  const found: Record<string, unknown> = {};
  for (const name of Object.keys(SETTINGS) as SettingName[]) {
    const value = env[variableOf(name)];
    // A comma inside a judge's URL does not start another judge.
    const separator = name === 'judge' ? /[\s,]+(?=https?:\/\/)/i : /[\s,]+/;
    if (value) found[name] = FLAGS[name].repeats ? value.trim().split(separator) : value;
  }
  return found;
}

function fromFile(): Record<string, unknown> {
  let text: string;
  try {
    text = readFileSync(CONFIG_FILE, 'utf8');
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return {};
    throw new UsageError(`cannot read ${CONFIG_FILE}: ${messageOf(error)}`);
  }
  const settings = parseObject(text.trim());
  if (!settings) throw new UsageError(`${CONFIG_FILE} must hold one JSON object, such as {"timeout": 10}`);
  const unknown = Object.keys(settings).find(
    (name) => !Object.hasOwn(SETTINGS, name) && name !== 'sources' && name !== 'alerts',
  );
  if (unknown !== undefined) throw new UsageError(`"${unknown}" in ${CONFIG_FILE} is not a known setting`);
  return settings;
}
