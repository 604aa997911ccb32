import type { BrowserDriver } from '../browser/driver.js';
import { PermanentError, type StageContext } from '../bus/stage.js';
import { canonicalZone } from '../geo/zones.js';
import { ChromeClient } from '../probe/clients/chrome-client.js';
import { Clock } from '../probe/clock.js';
import { runCheck } from '../probe/loop.js';
import { chromeQuestions } from '../probe/plan/pages.js';
import { newRecord, type CheckRecord } from '../probe/record.js';
import { usableProxy, type Result } from '../result/result.js';
import { CheckSchedule } from './check-schedule.js';
import type { RunnerContext } from './runner-context.js';
import { dialable } from './dialable.js';

/** Gives null if the job should be handed back for now. */
export type ChromeRunner = (result: Result, job: StageContext) => Promise<CheckRecord | null>;

/** Runs the browser stage's checks. */
export function chromeRunner(
  { controlTargets, hosts, timeoutMs }: RunnerContext,
  driver: BrowserDriver,
  vantage?: string,
): ChromeRunner {
  const pace = { controlTargets, running: 0, finished: 0 };
  const isSameZone = (a: string, b: string) => canonicalZone(a) === canonicalZone(b);

  return async (result, job) => {
    const proxy = usableProxy(result);
    const { scheme, host, port, user, pass } = proxy;
    const { signal } = job;
    const addresses = await dialable(host, controlTargets, job);
    const record = newRecord(timeoutMs, user !== null || pass !== null);
    if (!Array.isArray(addresses)) return { ...record, undialled: addresses };
    if (!scheme) throw new PermanentError('its protocol is not known: send it through the curl stage first');

    const [address = ''] = addresses;
    const isOtherVantage = vantage !== undefined && result.vantage !== null && vantage !== result.vantage;
    const elsewhere =
      (await driver.dialsFrom?.({ ...proxy, scheme })) ?? (isOtherVantage ? `the vantage ${vantage}` : undefined);
    const clock = new Clock();
    const zone = { timezone: result.timezone, isSameZone };
    return hosts.during({ address, port, hasPassed: true }, (atHost) =>
      runCheck({
        record: { ...record, elsewhere },
        proxy: { host: address, port },
        schemes: [scheme],
        questions: chromeQuestions(result),
        client: new ChromeClient({ proxy, addresses, controlTargets, timeoutMs, clock, signal, driver, ...zone }),
        schedule: new CheckSchedule(pace, atHost, job),
        controlTargets,
        clock,
        signal,
      }),
    );
  };
}
