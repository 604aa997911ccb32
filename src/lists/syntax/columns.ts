import type { Scheme } from '../../proxy/proxy.js';
import type { Entry } from '../entry.js';
import { likeness, Likeness, toEntry } from './address.js';
import { splitLogin, splitSpelling } from './spelling.js';
import { narrow, onlyScheme, OTHER_PROTOCOL, schemesIn, trim, unsupportedProtocol } from './words.js';

/** Names without case or punctuation, best first: beside a gateway's name, `ip` is the exit address. */
const NAMES = {
  proxy: 'proxy proxyurl proxyuri proxystring',
  host: `entrypoint gateway proxyaddress proxyhost proxyserver proxyip proxyipport host hostname server serveraddress
    endpoint ipport hostport ipaddressport hostip iphost ipaddress ipaddr ip ipv4 address addr ipv6 domain url uri`,
  port: 'port proxyport portnumber portno serverport',
  httpPort: 'httpport porthttp portshttp httphttpsport',
  socksPort: 'socks5port portsocks5 portssocks5 socksport portsocks',
  scheme: 'scheme protocol proxyprotocol proto protocols proxytype type version',
  user: 'user username proxyuser proxyusername proxylogin login usr authuser authusername credentialsusername userid',
  pass: 'pass password proxypass proxypassword passwd pwd pw authpass authpassword credentialspassword',
  login: 'auth credentials userpass usernamepassword loginpassword',
};

type Field = keyof typeof NAMES;

/** For each field, the positions that may hold it, best first. */
export type Columns = Partial<Record<Field, number[]>>;

const FIELDS: ReadonlyMap<string, { field: Field; rank: number }> = new Map(
  Object.entries(NAMES).flatMap(([field, names]) =>
    names.split(/\s+/).map((name, rank) => [name, { field: field as Field, rank }] as const),
  ),
);

/** What the names of a header row or an object mean, or null if none of them names a host. */
export function columnsOf(names: readonly string[]): Columns | null {
  const known = [];
  for (const [index, name] of names.entries()) {
    const meaning = FIELDS.get(name) ?? (name.length > 60 ? undefined : FIELDS.get(plainName(name)));
    if (meaning) known.push({ field: meaning.field, rank: meaning.rank, index });
  }
  const columns: Columns = {};
  for (const { field, index } of known.sort((a, b) => a.rank - b.rank)) (columns[field] ??= []).push(index);
  return (columns.proxy ?? columns.host) ? columns : null;
}

/** Reads one record. What its host field spells out, as in a URL, wins over the other fields. */
export function readRecord(columns: Columns, cells: readonly string[]): Entry {
  const values = (field: Field) => (columns[field] ?? []).map((index) => cells[index] ?? '').filter(Boolean);
  // A field called "proxy" may hold a mere label.
  const [proxy] = values('proxy');
  const address = trim((proxy !== undefined && /[.:]/.test(proxy) ? proxy : (values('host')[0] ?? proxy)) ?? '');
  if (address === '') return { cause: 'the host is missing' };

  const plain = { scheme: null, host: address, port: '', user: '', pass: '' };
  const spelling = likeness(address) > Likeness.none ? plain : splitSpelling(address);
  if ('cause' in spelling && !spelling.prose) return spelling;
  const spelled = 'cause' in spelling ? plain : spelling;

  const words = values('scheme').map(trim);
  const named = words.map(schemesIn).find((schemes) => schemes.length > 0);
  const other = words.find((word) => OTHER_PROTOCOL.test(word));
  if (other !== undefined && !named && !spelled.scheme) return unsupportedProtocol(other);

  let scheme: Scheme | null = spelled.scheme ?? onlyScheme(named ?? []);
  let port = spelled.port || values('port')[0];
  if (port === undefined) {
    const [httpPort] = values('httpPort');
    const [socksPort] = values('socksPort');
    port = scheme?.startsWith('socks') ? socksPort : (httpPort ?? socksPort);
    if (port !== undefined) scheme ??= httpPort === undefined ? 'socks5' : 'http';
  }

  const pair = splitLogin(values('login').find((login) => login.includes(':')) ?? '');
  const user = values('user')[0] ?? pair[0];
  const pass = values('pass')[0] ?? pair[1];
  const login = spelled.user || spelled.pass ? spelled : { user, pass };
  return toEntry({ scheme, host: spelled.host, port: trim(port ?? ''), user: login.user, pass: login.pass });
}

function plainName(name: string): string {
  return narrow(name)
    .toLowerCase()
    .replace(/\(.*\)/, '')
    .replace(/[^a-z\d]/g, '');
}
