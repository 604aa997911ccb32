// Every command with its arguments and flags. The code of `name` is commands/<name>.ts, loaded only when it runs.
import type { FoundSetting } from '../services/running-up.js';
import { LIST_FLAGS, OUTPUT_FLAGS, PANEL_SETTINGS, STAGE_SETTINGS, type FlagName } from '../settings/flags.js';

export interface CommandEntry {
  name: string;
  args?: string;
  about: string;
  section: string;
  flags: readonly FlagName[];
  /** The settings that it takes from a running `up`, unless they are given. */
  finds?: readonly FoundSetting[];
  /** What follows `proxybus NAME` in each example of its --help. */
  examples: readonly [string, ...string[]];
}

const QUEUE = ['queue', 'servers', 'portOffset'] as const;
const STAGE_FLAGS = [...STAGE_SETTINGS, ...QUEUE] as const;

const CHECKING = 'Checking';
const WATCHING = 'Watching';
const QUEUES = 'Queues';
const SERVICES = 'Services';

export const COMMANDS: readonly CommandEntry[] = [
  {
    name: 'check',
    args: '<list...>',
    about: 'check lists (files, URLs, or - for stdin) or single proxies; with --queue, the running workers do it',
    section: CHECKING,
    flags: [
      ...LIST_FLAGS,
      'dryRun',
      'expect',
      ...OUTPUT_FLAGS,
      'stages',
      ...STAGE_FLAGS,
      'group',
      'priority',
      'save',
      'resume',
      'retention',
    ],
    finds: ['data', 'stages'],
    examples: [
      'list.txt',
      'user:pass@203.0.113.7:8080',
      'list.txt --require tunnel --sort latency --limit 20 > fastest.txt',
      'vendor-a.txt vendor-b.txt --samples 20 --out results',
      "list.txt --expect 'ok>=90%' --expect 'unsafe=0'",
    ],
  },
  {
    name: 'explain',
    args: '<proxy>',
    about: 'check one proxy, and show each request and the rule that decided',
    section: CHECKING,
    flags: ['scheme', 'json', 'stages', ...STAGE_SETTINGS],
    examples: ['socks5://user:pass@203.0.113.7:1080'],
  },
  {
    name: 'demo',
    about: 'check a few good and bad proxies on loopback; works offline',
    section: CHECKING,
    flags: [...OUTPUT_FLAGS, 'stages', 'chrome'],
    examples: ['', '--out demo-results'],
  },
  {
    name: 'exporter',
    args: '[file]',
    about: 'print working proxies from a backup file, else from the history',
    section: CHECKING,
    flags: [...OUTPUT_FLAGS, 'maxAge', 'groups', 'vantage', 'lookBack', 'data'],
    finds: ['data', 'queue'],
    examples: ['--country DE --max-age 1h', "queue.backup --template '{host}:{port} {geo.country}'"],
  },
  {
    name: 'forget',
    args: '<proxy...>',
    about: 'remove proxies from the history; lists work too',
    section: CHECKING,
    flags: [...LIST_FLAGS, 'data'],
    finds: ['data'],
    examples: ['203.0.113.7:8080', 'expired.txt'],
  },
  {
    name: 'availability',
    about: "show the share of time that each group's proxies worked; by default over 7 days",
    section: WATCHING,
    flags: ['group', 'lookBack', 'by', 'json', 'data'],
    finds: ['data'],
    examples: ['--group acme --since 30d'],
  },
  {
    name: 'changes',
    about: 'show what changed; by default in the last day',
    section: WATCHING,
    flags: ['group', 'lookBack', 'json', 'data'],
    finds: ['data'],
    examples: ['--group acme --since 7d'],
  },
  {
    name: 'alerts',
    about: "show each alert's state, test the addresses, or mute a group",
    section: WATCHING,
    flags: ['test', 'mute', 'unmute', 'group', 'json', 'data'],
    finds: ['data'],
    examples: ['--test', '--mute 2h --group acme'],
  },
  {
    name: 'givethejob',
    args: '<list...>',
    about: 'queue one job for each proxy',
    section: QUEUES,
    flags: [
      ...LIST_FLAGS,
      'stages',
      'group',
      'since',
      'till',
      'priority',
      'rate',
      'skipRecent',
      'replace',
      'from',
      ...QUEUE,
      'cache',
    ],
    finds: ['queue', 'cache', 'stages', 'data'],
    examples: ['list.txt --group vendor-a', 'list.txt --from berlin --from tokyo'],
  },
  {
    name: 'worker',
    args: '<stage>',
    about: 'run one worker: curl, timezone, browser (also called whoer) or history',
    section: QUEUES,
    flags: [...STAGE_FLAGS, 'vantage', 'peer', 'retention'],
    finds: ['data', 'queue', 'cache', 'grid'],
    examples: ['curl', 'history', 'curl --servers 10.0.0.5 --vantage berlin'],
  },
  {
    name: 'status',
    about: 'show tubes, workers and groups',
    section: QUEUES,
    flags: ['json', ...QUEUE],
    finds: ['queue'],
    examples: ['--json'],
  },
  {
    name: 'backup',
    args: '<file> [tube...]',
    about: 'copy queued jobs, or the history, to a file',
    section: QUEUES,
    flags: [...QUEUE, 'history', 'data'],
    finds: ['queue', 'data'],
    examples: ['queue.backup', 'working.backup located', 'history.backup --history'],
  },
  {
    name: 'restore',
    args: '<file>',
    about: 'queue the jobs of a backup again, or put back a copy of the history',
    section: QUEUES,
    flags: [...QUEUE, 'history', 'yes', 'data'],
    finds: ['queue', 'data'],
    examples: ['queue.backup', 'history.backup --history'],
  },
  {
    name: 'clear',
    args: '[tube...]',
    about: 'delete the jobs in tubes, or cancel a group',
    section: QUEUES,
    flags: ['all', 'group', 'yes', ...QUEUE],
    finds: ['queue'],
    examples: ['stopped errors', '--group vendor-a'],
  },
  {
    name: 'pause',
    args: '<tube...>',
    about: 'keep workers from taking jobs',
    section: QUEUES,
    flags: ['for', ...QUEUE],
    finds: ['queue'],
    examples: ['browser --for 10m'],
  },
  {
    name: 'resume',
    args: '<tube...>',
    about: 'let workers take jobs again',
    section: QUEUES,
    flags: [...QUEUE],
    finds: ['queue'],
    examples: ['browser'],
  },
  {
    name: 'retry',
    args: '[tube]',
    about: "run a tube's failed jobs again; the tube is errors unless named",
    section: QUEUES,
    flags: ['group', ...QUEUE],
    finds: ['queue'],
    examples: ['--group vendor-a'],
  },
  {
    name: 'up',
    about: 'start and supervise beanstalkd, Memcached, the grid, VNC, workers and the panel',
    section: SERVICES,
    flags: [
      'noWorkers',
      'minWorkers',
      'maxWorkers',
      'heartbeat',
      'recheck',
      'expireFinished',
      'share',
      'shareQueue',
      'vantage',
      'retention',
      'stages',
      ...STAGE_FLAGS,
      'peer',
      ...PANEL_SETTINGS,
    ],
    examples: ['--heartbeat 1m --recheck 6h', '--no-workers --share 10.0.0.5'],
  },
  {
    name: 'panel',
    about: 'serve the web panel and its API',
    section: SERVICES,
    flags: ['listen', ...PANEL_SETTINGS, 'stages', ...QUEUE, 'cache', 'grid', 'vnc', 'vncPassword', 'data', 'recheck'],
    finds: ['data', 'queue', 'cache', 'grid', 'vnc', 'stages'],
    examples: ['--listen 127.0.0.1:8080'],
  },
  {
    name: 'judge',
    about: 'serve our judge: HTTP, TLS and STUN on one port',
    section: SERVICES,
    flags: ['listen', 'trustProxy', 'name', 'cert', 'key', 'dnsZone', 'dnsListen', 'dnsAnswer', 'data'],
    examples: ['--listen 0.0.0.0:8899 --name judge.example'],
  },
  {
    name: 'doctor',
    about: 'show what is installed and reachable, and how to fix what is not',
    section: SERVICES,
    flags: ['json', 'judge', 'ca', 'chrome', ...QUEUE, 'cache', 'grid', 'data', 'geoDb', 'asnDb'],
    finds: ['data', 'portOffset'],
    examples: [''],
  },
];

export function examplesOf({ name, examples }: CommandEntry): string[] {
  return examples.map((rest) => `proxybus ${name} ${rest}`.trim());
}
