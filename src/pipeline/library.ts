import { HISTORY_TUBE, isTubeName } from '../bus/address.js';
import { messageOf, UsageError } from '../common/errors.js';
import { silentLog, type Log } from '../common/log.js';
import { ProxySet } from '../lists/proxy-set.js';
import { parseList } from '../lists/read.js';
import type { Proxy } from '../proxy/proxy.js';
import { STAGES, withoutRecord } from '../result/result.js';
import { STAGE_SETTINGS } from '../settings/flags.js';
import { settingsSchema, validate, type SettingsInput } from '../settings/schema.js';
import { checkInProcess, type RunOptions } from './check.js';
import type { CheckResult, ExtraStages } from './check-result.js';
import { proxyIn } from '../result/payload.js';

/** A line as a list would spell it, or its parts. */
export type ProxyInput = string | (Pick<Proxy, 'host' | 'port'> & Partial<Proxy>);

/** The settings are named as the flags are, and `timeout` is in seconds as there. */
export type CheckOptions<Stages extends ExtraStages = ExtraStages> = Omit<RunOptions, 'extraStages'> &
  Pick<SettingsInput, 'stages' | (typeof STAGE_SETTINGS)[number]> & {
    /** Stages of your own, by name. They run after the built-in ones, in order, on each proxy that has passed so far. */
    extraStages?: Stages;
  };

/**
 * Checks proxies in this process, and gives one Result for each distinct one as it is ready. Leaving the loop stops the
 * run. If the signal aborts, no judge works or an input is no proxy, it gives what it has and then throws.
 */
export async function* check<Stages extends ExtraStages = ExtraStages>(
  proxies: Iterable<ProxyInput> | AsyncIterable<ProxyInput>,
  options: CheckOptions<Stages> = {},
): AsyncGenerator<CheckResult<Stages>> {
  const { signal, extraStages, log, dial, lookup, ...given } = options;
  const settings = validate(settingsSchema, given);
  if (settings.queue)
    throw new UsageError('check() runs in this process: put envelopes on BeanstalkTubes to use workers');
  const taken: readonly string[] = [...STAGES, HISTORY_TUBE];
  const badName = Object.keys(extraStages ?? {}).find((name) => !isTubeName(name) || taken.includes(name));
  if (badName !== undefined)
    throw new UsageError(`"${badName}" cannot name an extra stage: use letters and digits, and no built-in name`);

  const batches = distinct(typeof proxies === 'string' ? [proxies] : proxies, log);
  for await (const envelopes of checkInProcess(batches, settings, { signal, extraStages, log, dial, lookup })) {
    for (const { payload } of envelopes) yield withoutRecord(payload) as CheckResult<Stages>;
  }
}

async function* distinct(
  inputs: Iterable<ProxyInput> | AsyncIterable<ProxyInput>,
  log: Log = silentLog,
): AsyncGenerator<Proxy[]> {
  const seen = new ProxySet();
  let position = 0;
  for await (const input of inputs) {
    position++;
    try {
      const { proxies, skipped, warnings } =
        typeof input === 'string' ? await parseList(input) : { proxies: [proxyIn(input)], skipped: [], warnings: [] };
      if (skipped[0]) throw new Error(skipped[0].cause);
      for (const { message } of warnings) log.warn({ input: position }, `input ${position}: ${message}`);
      yield proxies.filter((proxy) => seen.add(proxy));
    } catch (error) {
      throw new UsageError(`input ${position} is not a proxy: ${messageOf(error)}`);
    }
  }
}
