// Each flag, defined once: its value, its meaning, its default and its heading. This file loads on every start, so it
// imports no library.
import { CLIENTS } from '../result/clients.js';
import { FILTERS } from '../result/filter.js';
import { SORT_ABOUT } from '../result/sort.js';

export const CONFIG_FILE = 'proxybus.config.json';

export interface Flag {
  /** The placeholder for its value. A flag without one is a switch. */
  value?: string;
  about: string;
  default?: string | number;
  /** What it stands under in a long --help. */
  heading?: string;
  /** Given more than once, the values add up. */
  repeats?: true;
  short?: string;
  /** Its name on the command line, where other commands have a flag of that name with another meaning. */
  spelled?: string;
}

const FOR_STAGES = {
  ...under('Judges and pace', {
    judge: {
      value: 'URL',
      repeats: true,
      about: 'judge to use; naming one switches off the built-in judges and STUN server',
    },
    ca: { value: 'FILE', about: 'extra trusted certificate, for judges and TLS proxies' },
    stun: { value: 'HOST:PORT', about: 'STUN server for the WebRTC and UDP tests; our own judge announces its own' },
    timeout: {
      value: 'SECONDS',
      default: 15,
      about: "how long to wait for a proxy's first answer, and for each later one",
    },
    concurrency: { value: 'N', about: 'most proxies in the curl stage at once; it finds its own pace below that' },
    perHost: { value: 'N', default: 64, about: 'most proxies at one address that are checked at once' },
    allowPrivate: { about: 'dial loopback and private addresses too; implied when a judge is on one' },
    retries: { value: 'N', default: 3, about: 'how often a job is tried again after a failure on our side' },
  }),
  ...under('Measurements', {
    samples: { value: 'N', about: 'measure each working proxy over this many new connections' },
    speed: { value: 'SIZE', about: 'download this much, such as 2MB, from our own judge through each working proxy' },
    reach: {
      value: 'HOST[:PORT]',
      repeats: true,
      about: 'test a tunnel and a verified TLS handshake with this host; no HTTP request is sent; at most 10',
    },
  }),
  ...under('Places and networks', {
    geoDb: { value: 'FILE', about: 'city database in mmdb format, to ask before the bundled one' },
    asnDb: { value: 'FILE', about: 'AS database in mmdb format, to ask before the bundled one' },
    hostingList: { value: 'FILE', about: 'AS numbers of hosting networks, to use instead of the bundled list' },
    timezonedbKey: { value: 'KEY', about: 'ask TimeZoneDB for zones, and fall back to the offline look-up' },
    timezonedbUrl: { value: 'URL', about: "TimeZoneDB's gateway, if your plan has its own" },
  }),
  ...under('Chrome', {
    browsers: { value: 'N', about: 'proxies in the browser stage at once; by default it follows cores and memory' },
    browserTimeout: { value: 'SECONDS', default: 30, about: "deadline for loading the judge's page in Chrome" },
    chrome: { value: 'FILE', about: 'Chrome or Chromium program, if it is not in a usual place' },
    grid: { value: 'URL', about: 'Selenium 4 grid to use instead of a local Chrome' },
    relayHost: { value: 'HOST', about: "this machine's address as the grid's nodes reach it, for SOCKS5 logins" },
  }),
  ...under('Queue and history', {
    cache: { value: 'HOST:PORT', about: 'Memcached server to use instead of an in-process cache' },
    data: { value: 'DIR', about: "history, binlog and generated files; by default the user's data directory" },
  }),
};

const FOR_PANEL = under('Panel', {
  token: { value: 'TOKEN', about: 'secret that the panel, its API and a shared grid ask for; needed beyond loopback' },
  viewToken: { value: 'TOKEN', about: 'secret that opens the panel for viewing: no change and no password' },
  readOnly: { about: 'let the panel change nothing' },
  allowHost: { value: 'NAME', repeats: true, about: 'another host name that the panel may be reached under' },
  basePath: { value: 'PATH', about: 'path prefix that the panel is served under' },
});

/** Flags that a `PROXYBUS_*` variable or proxybus.config.json can set too. */
export const SETTINGS = {
  ...under('Judges and pace', {
    stages: {
      value: 'LIST',
      default: 'curl,timezone,browser',
      about: 'which stages to run; NAME:TUBE adds one of your own, through the queue',
    },
  }),
  ...FOR_STAGES,
  ...under('Queue and history', {
    queue: { value: 'HOST:PORT', about: 'beanstalkd server; workers and utilities default to 127.0.0.1:11300' },
    servers: { value: 'HOST', about: 'the machine whose `up --share` has the queue, the cache and the grid' },
    vantage: {
      value: 'NAME',
      about: 'where a worker checks from, by default its host name; as a filter, one or more of them',
    },
    peer: { value: 'HOST:PORT', repeats: true, about: 'another beanstalkd server that envelopes may be forwarded to' },
    retention: { value: 'DURATION', default: '30d', about: 'how long the history keeps past checks' },
  }),
  ...under('Options', {
    heartbeat: { value: 'DURATION', about: 'send each proxy of the history one small request this often' },
    recheck: { value: 'DURATION', about: 'check working proxies again this often, and failing ones ever less often' },
    expireFinished: {
      value: 'DURATION',
      about: 'delete finished jobs from the queue once the history has had them this long',
    },
    share: {
      value: 'HOST',
      about: 'open the queue, the cache, the grid and the panel at this address too; needs a token',
    },
    noWorkers: { about: 'run the servers, the history and the panel, and no worker of the three stages' },
    shareQueue: {
      value: 'HOST',
      about: 'let workers on other machines reach the queue at this address; it has no login',
    },
    portOffset: { value: 'N', default: 0, about: 'add this to every port that `up` opens, or that --servers names' },
    minWorkers: { value: 'N', default: 1, about: 'fewest workers for each stage' },
    maxWorkers: { value: 'N', default: 2, about: 'most workers for each stage' },
    vnc: { value: 'HOST:PORT', about: 'VNC server whose screen the panel shows' },
    vncPassword: { value: 'PASSWORD', about: "that server's password; by default the one that `up` generated" },
  }),
  ...FOR_PANEL,
};

const FOR_LISTS = under('Reading lists', {
  scheme: { value: 'NAME', about: 'protocol for lines that name none: http, https, socks4 or socks5' },
  columns: { value: 'LIST', about: "what each of a list's columns holds, such as host,port,-,user,pass" },
  exclude: { value: 'FILE', repeats: true, about: 'leave out the proxies, addresses and CIDR ranges in this list' },
  header: { value: "'NAME: VALUE'", repeats: true, about: "send this header with a list's URL" },
});

const { group, maxAge } = FILTERS;
/** Those that make sense for results that are just being made. */
const freshFilters = without(FILTERS, ['group', 'maxAge', 'vantage']);
const FOR_OUTPUT = {
  ...under('Output', {
    format: {
      value: 'NAME',
      short: 'f',
      about: `table, url, hostport, ${CLIENTS.join(', ')} (working proxies), or jsonl, json, csv, html (every result)`,
    },
    template: { value: 'TEXT', about: "print each working proxy as this text, such as '{host}:{port} {geo.country}'" },
    out: { value: 'DIR', about: 'write lists of the working proxies, results.jsonl and report.html to this folder' },
    sort: { value: 'KEY', about: SORT_ABOUT },
    limit: { value: 'N', about: 'stop once this many match; with --sort, check all and print the first ones' },
  }),
  ...under('Filters', freshFilters),
};

/** Flags that describe one run, and so come from the command line alone. */
export const RUN_FLAGS = {
  ...FOR_LISTS,
  ...under('Reading lists', {
    dryRun: { about: 'print what was read, and contact no proxy or judge' },
  }),
  ...FOR_OUTPUT,
  ...under('Filters', { maxAge }),
  ...under('Queue and history', {
    group,
    groups: {
      value: 'ID',
      spelled: 'group',
      repeats: true,
      about: "only this group's proxies, each with its latest result from any group",
    },
    priority: { value: 'N', about: 'lower goes first; 1024 unless given' },
    save: { about: 'write the results to the history too' },
    resume: { about: 'carry on an interrupted `--save` run of the same lists' },
  }),
  ...under('Options', {
    since: { value: 'TIME', about: 'check no earlier: an ISO date, Unix seconds, or a time from now such as 10m' },
    till: { value: 'TIME', about: 'check no later; what is left then ends as unknown/expired' },
    rate: { value: 'N[/s|/m|/h]', about: 'spread the list over time, at this many proxies a second, minute or hour' },
    from: { value: 'NAME', repeats: true, about: 'check each proxy from this vantage' },
    skipRecent: { value: 'DURATION', about: 'leave out proxies checked this recently; needs --cache' },
    replace: { about: 'make the --group hold these proxies alone, and retire its others' },
    expect: { value: 'EXPR', repeats: true, about: "exit with 3 unless this holds, such as 'ok>=90%' or 'unsafe=0'" },
    lookBack: {
      value: 'DURATION',
      spelled: 'since',
      about: 'how far to look back in the history, such as 7d, or from which date',
    },
    by: { value: 'hour|day', about: 'the periods to give; by default hours for up to two days' },
    test: { about: 'send a trial message to each address' },
    mute: { value: 'DURATION', about: 'hold the messages back for this long: those of --group, or all' },
    unmute: { about: 'end that early' },
    all: { about: 'every tube' },
    yes: { short: 'y', about: 'do not ask first' },
    for: { value: 'DURATION', about: 'resume by itself after this long' },
    json: { about: 'print JSON' },
    trustProxy: { value: 'CIDR', repeats: true, about: 'reverse proxy whose forwarding headers name the caller' },
    listen: {
      value: 'HOST:PORT',
      repeats: true,
      about: 'where to listen: by default 127.0.0.1, port 8080 for the panel and 8899 for the judge',
    },
    name: { value: 'HOST', repeats: true, about: 'public name or address to put in the generated certificate' },
    dnsZone: { value: 'ZONE', about: "answer DNS queries for this zone, which shows each proxy's resolver" },
    dnsListen: { value: 'HOST:PORT', about: 'where to answer them: by default port 53 of the first --listen' },
    dnsAnswer: {
      value: 'ADDRESS',
      repeats: true,
      about: "the judge's address for those answers, if not that of --listen",
    },
    history: { about: 'the file is a copy of the history, and not of the queue' },
    cert: { value: 'FILE', about: 'TLS certificate to serve instead of a generated one' },
    key: { value: 'FILE', about: 'its private key' },
  }),
};

/** The settings that the stages read. */
export const STAGE_SETTINGS = namesOf(FOR_STAGES);
export const PANEL_SETTINGS = namesOf(FOR_PANEL);
export const LIST_FLAGS = namesOf(FOR_LISTS);
/** Without `group` and `maxAge`: to a command that makes new results, one is a label and the other means nothing. */
export const OUTPUT_FLAGS = namesOf(FOR_OUTPUT);

export type SettingName = keyof typeof SETTINGS;
export type RunFlagName = keyof typeof RUN_FLAGS;
export type FlagName = SettingName | RunFlagName;

export const FLAGS: Record<FlagName, Flag> = { ...SETTINGS, ...RUN_FLAGS };

export function flagOf(name: string): string {
  const { spelled = name } = (FLAGS as Partial<Record<string, Flag>>)[name] ?? {};
  return `--${spelled.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

export function variableOf(name: string): string {
  return `PROXYBUS_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

function under<const Flags extends Record<string, Flag>>(heading: string, flags: Flags): Flags {
  return Object.fromEntries(Object.entries(flags).map(([name, flag]) => [name, { ...flag, heading }])) as Flags;
}

function without<All extends object, Name extends keyof All>(all: All, names: readonly Name[]): Omit<All, Name> {
  return Object.fromEntries(Object.entries(all).filter(([name]) => !names.includes(name as Name))) as Omit<All, Name>;
}

function namesOf<Flags extends object>(flags: Flags): (keyof Flags)[] {
  return Object.keys(flags) as (keyof Flags)[];
}
