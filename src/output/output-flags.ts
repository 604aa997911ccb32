// What the output flags ask for, and which requests can never be met.
import { UsageError } from '../common/errors.js';
import type { Format } from './formatter.js';
import { compileTemplate } from './formats/template.js';
import { formatDuration } from '../common/duration.js';
import type { Testable } from '../result/facets.js';
import { isClient, type Client } from '../result/clients.js';
import { FILTER_NAMES, onlyWorking, type Filter } from '../result/filter.js';
import type { Status } from '../result/result.js';
import { historyKeyOf, parseSort } from '../result/sort.js';
import { flagOf } from '../settings/flags.js';
import type { Options } from '../settings/schema.js';

export type OutputFormat = Format | Client | 'html' | 'template';

const WORKING_ONLY: readonly OutputFormat[] = ['table', 'url', 'hostport', 'template'];
const OUR_JUDGE = 'a judge that `proxybus judge` serves, named with --judge: only that has the test site';

/** The format that the flags name, if any. Throws for a template that cannot be used. */
export function stdoutFormat({ format, template, ownFields }: Options): OutputFormat | undefined {
  if (template === undefined) return format;
  if (format !== undefined) throw new UsageError('--template is a format of its own: leave out --format');
  compileTemplate(template, ownFields);
  return 'template';
}

/** The statuses that a format lists. Undefined means all. Only failures have a reason, so `--reason` asks for them. */
export function statusesFor(format: OutputFormat, { status, reason }: Filter): readonly Status[] | undefined {
  if (isClient(format)) return onlyWorking(status);
  return status ?? (WORKING_ONLY.includes(format) && !reason ? ['ok'] : undefined);
}

/** The filters that were given, spelled as flags. */
export function describeFilters(options: Options): string {
  const spell = (name: (typeof FILTER_NAMES)[number]) => {
    const value = name === 'maxAge' && options.maxAge ? formatDuration(options.maxAge) : options[name];
    if (value === undefined || value === false) return [];
    return value === true ? [flagOf(name)] : [flagOf(name), String(value)];
  };
  const groups = options.groups?.flatMap((group) => [flagOf('groups'), group]) ?? [];
  return [...FILTER_NAMES.flatMap(spell), ...groups].join(' ');
}

/** Throws a UsageError if a filter or the sort needs something that this check will not measure. */
export function requireMeasured(options: Options): void {
  const { stages, require: required = [], minScore, minSuccess, asn } = options;
  const sortKey = options.sort && parseSort(options.sort).key;

  const forHistory = flagForPastChecks(options);
  if (forHistory)
    throw new UsageError(`${forHistory} needs past checks: use it with \`proxybus exporter\` on the history`);
  need(
    { '--min-score': minScore, '--sort score': sortKey === 'score' },
    stages.includes('browser'),
    'browser in --stages: that stage gives the score',
  );
  need(
    { '--asn': asn, '--require not-hosting': required.includes('not-hosting') },
    stages.includes('timezone'),
    'timezone in --stages: that stage finds the network',
  );
  for (const { figure } of options.expect) {
    const needsPlace = figure === 'hosting' || figure === 'wrong-country';
    need(
      { [`--expect ${figure}`]: needsPlace },
      stages.includes('timezone'),
      'timezone in --stages: that stage finds the place and the network',
    );
  }
  need(
    { '--expect': options.expect.length },
    options.limit === undefined || options.sort !== undefined,
    'every proxy to be checked: leave out --limit, or add --sort',
  );
  need({ '--expect': options.expect.length }, !options.dryRun, 'a check: leave out --dry-run');
  // The rest are settings of the workers, which we cannot see.
  if (options.queue) return;
  need(
    { '--min-success': minSuccess !== undefined, '--sort success': sortKey === 'success' },
    options.samples !== undefined,
    '--samples N, which measures the success rate',
  );
  need({ '--sort speed': sortKey === 'speed' }, options.speed !== undefined, '--speed SIZE, which measures it');
  need({ '--require reach': required.includes('reach') }, options.reach.length > 0, 'at least one --reach HOST');
  need({ '--require intact': required.includes('intact') }, options.judge.length > 0, OUR_JUDGE);
}

/** The first of the given flags that only the history can answer. */
export function flagForPastChecks({ sort, lookBack, minAvailability }: Options): string | undefined {
  const key = historyKeyOf(sort);
  return firstGiven({
    [`--sort ${key ?? ''}`]: key,
    '--since': lookBack,
    '--min-availability': minAvailability !== undefined,
  });
}

/** Some judges name the place themselves, so this is only a warning. */
export function countryWarning({ stages, country, require: required = [], sort }: Options): string | undefined {
  const flag = firstGiven({
    '--country': country,
    '--require claimed-country': required.includes('claimed-country'),
    '--sort country': sort && parseSort(sort).key === 'country',
  });
  if (flag === undefined || stages.includes('timezone')) return undefined;
  return `${flag} needs timezone in --stages, unless the judge's reply names a country`;
}

/** Throws a UsageError if a filter needs a test that the judges turn out not to offer. */
export function requireTestable({ require: required = [] }: Options, { intact, udp, remoteDns }: Testable): void {
  need({ '--require intact': required.includes('intact') }, intact, OUR_JUDGE);
  need(
    { '--require udp': required.includes('udp') },
    udp,
    'a STUN server to send a datagram to: name one with --stun, or use a judge that `proxybus judge` serves',
  );
  need(
    { '--require remote-dns': required.includes('remote-dns') },
    remoteDns,
    'a --judge with a host name in its URL: an address leaves a proxy nothing to resolve',
  );
}

function need(asked: Record<string, unknown>, isMet: boolean, what: string): void {
  const flag = firstGiven(asked);
  if (flag !== undefined && !isMet) throw new UsageError(`${flag} needs ${what}`);
}

/** `asked` says for each flag whether it was given. */
function firstGiven(asked: Record<string, unknown>): string | undefined {
  return Object.keys(asked).find((name) => asked[name]);
}
