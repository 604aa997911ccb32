import { access, constants } from 'node:fs/promises';
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { findChrome } from '../browser/find-chrome.js';
import { QueueAdmin } from '../bus/beanstalk/admin.js';
import { formatEndpoint } from '../common/endpoint.js';
import { messageOf } from '../common/errors.js';
import { silentLog } from '../common/log.js';
import { dataAges } from '../geo/ages.js';
import { examineHistory } from '../history/damage.js';
import { HISTORY_FILE } from '../history/history.js';
import { Database } from '../history/sqlite.js';
import type { Judge } from '../judge/judge.js';
import { Checker } from '../pipeline/checker.js';
import { addressOf, type ServiceName } from '../settings/ports.js';
import type { Settings } from '../settings/schema.js';
import { cacheAnswers, gridAnswers, queueAnswers, vncAnswers } from './reachable.js';
import { ownServices, programsFor, stopCommand, takenPorts } from './requirements.js';

export interface Finding {
  name: string;
  /**
   * Only `fault` makes `doctor` fail. `off` is a service that is not running, and `warn` something that works but could
   * be better.
   */
  state: 'ok' | 'off' | 'warn' | 'fault';
  detail: string;
  remedy?: string;
}

/** What is installed and reachable. It changes nothing that lasts. */
export async function examineSystem(settings: Settings): Promise<Finding[]> {
  const [judges, services] = await Promise.all([examineJudges(settings), examineServices(settings)]);
  const programs = programsFor(settings).map(({ name, path, remedy }) =>
    finding(name, path !== null, path ?? 'not installed', remedy),
  );
  if (!programs.some(({ name }) => name === 'Chrome') && !settings.grid) {
    const chrome = findChrome(settings.chrome);
    programs.push(finding('Chrome', chrome !== null, chrome ?? 'not installed', 'sudo apt-get install chromium'));
  }
  const stored = [
    examineSqlite(),
    await examineData(settings.data),
    ...(await damageIn(settings.data)),
    ...(await examineAges(settings)),
  ];
  return [...programs, ...stored, ...judges, ...services, ...(await examineBinlog(settings))];
}

async function examineAges(settings: Settings): Promise<Finding[]> {
  return (await dataAges(settings)).map(({ name, state, detail, remedy }) =>
    state === 'old' ? { name, state: 'warn', detail, remedy } : finding(name, state === 'fresh', detail, remedy),
  );
}

/** Nothing if beanstalkd is not running. */
function examineBinlog(settings: Settings): Promise<Finding[]> {
  const name = 'binlog';
  const examine = async (admin: QueueAdmin): Promise<Finding> => {
    if (await admin.hasBinlog()) {
      const refusal = await admin.refusal();
      return finding(
        name,
        refusal === null,
        refusal ?? 'jobs survive a restart',
        'make room, or `proxybus clear` a tube',
      );
    }
    const remedy = `start it with -b DIR; or, for Debian's own, \`${stopCommand('beanstalkd')}\` and \`proxybus up\``;
    return { name, state: 'warn', detail: 'beanstalkd has none, so a restart loses every job', remedy };
  };
  return QueueAdmin.use(settings.queue ?? addressOf('beanstalkd', settings), examine).then(
    (found) => [found],
    () => [],
  );
}

async function examineJudges(settings: Settings): Promise<Finding[]> {
  const checker = new Checker(settings, { log: silentLog, patient: true });
  await Promise.all(checker.pool.judges.map((judge) => judge.start()));
  const findings = checker.pool.judges.map(({ name, outage, baseline }) => {
    const detail = outage?.cause ?? `sees us at ${baseline?.reading.origins[0] ?? ''}`;
    return finding(
      'judge',
      !outage,
      `${name}: ${detail}`,
      'name another with --judge, or host one with `proxybus judge`',
    );
  });
  findings.push(...(await examineZones(checker.pool.judges)));
  await checker.close();
  // One built-in judge that works is enough, so the others being down is no fault.
  const spare = settings.judge.length === 0 && checker.pool.available;
  return findings.map((found) =>
    spare && found.state === 'fault' ? { ...found, state: 'off', remedy: undefined } : found,
  );
}

/** A fresh name resolves only if both of the zone's DNS records are right, and the judge has then seen the look-up. */
function examineZones(judges: readonly Judge[]): Promise<Finding[]> {
  const zones = new Map(
    judges.flatMap((judge) => (judge.baseline?.ours?.dnsZone ? [[judge.baseline.ours.dnsZone, judge]] : [])),
  );
  const examine = async ([zone, { traces, target }]: [string, Judge]): Promise<Finding> => {
    const own = await traces.lookUp(zone);
    const records = `create an NS record for ${zone} that names the judge's host, and an A record for that host; open port 53 for UDP and TCP`;
    if ('cause' in own) return finding('DNS zone', false, `${zone}: ${own.cause}`, records);
    const leadsThere = own.addresses.includes(target.address);
    const found = leadsThere
      ? `our resolver is ${own.resolvers.join(', ')}`
      : `its names lead to ${own.addresses.join(', ')}, and not to the judge`;
    return finding('DNS zone', leadsThere, `${zone}: ${found}`, `start the judge with --dns-answer ${target.address}`);
  };
  return Promise.all([...zones].map(examine));
}

async function examineServices(settings: Settings): Promise<Finding[]> {
  const at = (service: ServiceName) => addressOf(service, settings);
  const { queue = at('beanstalkd'), cache = at('Memcached'), grid = `http://${formatEndpoint(at('grid'))}` } = settings;
  const panel = `http://${formatEndpoint(at('panel'))}`;
  const own = ownServices(settings);
  const taken = await takenPorts(settings);
  const services: [ServiceName, string, () => Promise<boolean>][] = [
    ['beanstalkd', formatEndpoint(queue), () => queueAnswers(queue)],
    ['Memcached', formatEndpoint(cache), () => cacheAnswers(cache)],
    ['grid', new URL(grid).origin, () => gridAnswers(grid, settings.token)],
    ['VNC', formatEndpoint(at('VNC')), () => vncAnswers(at('VNC'))],
    [
      'panel',
      panel,
      () =>
        fetch(`${panel}/healthz`, { signal: AbortSignal.timeout(5000) }).then(
          ({ ok }) => ok,
          () => false,
        ),
    ],
  ];
  const wanted = services.filter(([name]) => own.includes(name) || (name === 'grid' ? settings.grid : name !== 'VNC'));

  return Promise.all(
    wanted.map(async ([name, address, answers]): Promise<Finding> => {
      if (own.includes(name) && !taken.includes(name))
        return { name, state: 'off', detail: `${address}: not running`, remedy: 'proxybus up' };
      if (await answers()) return { name, state: 'ok', detail: `${address}: answers` };
      if (own.includes(name))
        return finding(name, false, `${address}: something else has the port`, 'pass --port-offset N');
      return finding(
        name,
        false,
        `${address}: no answer`,
        'start it, or leave the flag out and let `proxybus up` start one',
      );
    }),
  );
}

function examineSqlite(): Finding {
  try {
    new Database(':memory:').close();
    return finding('SQLite', true, 'loads');
  } catch (error) {
    return finding('SQLite', false, messageOf(error));
  }
}

async function damageIn(data: string): Promise<Finding[]> {
  const damage = await examineHistory(join(data, HISTORY_FILE));
  return damage === null ? [] : [finding('history', false, damage)];
}

async function examineData(data: string): Promise<Finding> {
  let nearest = resolve(data);
  while (!existsSync(nearest)) nearest = dirname(nearest);
  const writable = await access(`${nearest}/.`, constants.W_OK).then(
    () => true,
    () => false,
  );
  return finding(
    'data',
    writable,
    writable ? data : `${data}: cannot be written`,
    'pass --data with a folder of your own',
  );
}

function finding(name: string, ok: boolean, detail: string, remedy?: string): Finding {
  return ok ? { name, state: 'ok', detail } : { name, state: 'fault', detail, remedy };
}
