import { variantIn, type Scheme } from '../../proxy/proxy.js';
import { isProxy, withRemarks, type Entry, type Remarks } from '../entry.js';
import { likeness, Likeness, toEntry, type Parts } from './address.js';
import { namesHost, schemeOfName, type Columns, type Field } from './column-names.js';
import { countryOfCell, countryOfNotes } from './country.js';
import { isWholeProxy } from './row.js';
import { splitSpelling } from './spelling.js';
import { UnknownCells } from './unknown-columns.js';
import {
  decodeBase64,
  isPortNumber,
  onlyScheme,
  OTHER_PROTOCOL,
  schemesIn,
  splitLogin,
  trim,
  unsupportedProtocol,
} from './words.js';

const TWO_PORTS = 'the proxy has an HTTP and a SOCKS port, and HTTP was read. To choose, pass --scheme http or socks5';

const NO_USER = 'the proxy has a password but no user name. If a field holds one, name it user';

const PADDED_USER =
  'the user name starts or ends with a space or an invisible character, which was kept. Remove it if it is a slip';

type Values = (field: Field) => string[];

/** Reads one row or object whose columns have names. What its host field spells out, as in a URL, wins over the rest. */
export function readRecord(columns: Columns, cells: readonly string[]): Entry {
  const values: Values = (field) => (columns[field] ?? []).map((index) => cells[index] ?? '').filter(Boolean);
  const unknown = new UnknownCells(columns, cells);
  const hostIndex = namesHost(columns) ? findHost(columns, cells, values) : unknown.hostIndex();
  const address = trim(cells[hostIndex ?? -1] ?? '');
  if (hostIndex === undefined || address === '') return { cause: 'the host is missing' };

  const plain: Parts = { scheme: null, host: address, port: '', user: '', pass: '' };
  const spelling = likeness(address) > Likeness.none ? plain : splitSpelling(address);
  if ('cause' in spelling && !spelling.prose) return spelling;
  const spelled = 'cause' in spelling ? plain : spelling;

  const words = values('scheme').map(trim);
  const named = words.map(schemesIn).find((schemes) => schemes.length > 0);
  const other = words.find((word) => OTHER_PROTOCOL.test(word));
  if (other !== undefined && !named && !spelled.scheme) return unsupportedProtocol(other);

  const scheme = spelled.scheme ?? (named ? onlyScheme(named) : unknown.scheme());
  const port = spelled.port || values('port')[0];
  const endpoint =
    port === undefined
      ? (choosePort(portsByScheme(columns, cells, values), scheme) ?? { scheme, port: unknown.port(hostIndex) ?? '' })
      : { scheme, port };

  const [user, pass] = spelled.user || spelled.pass ? [spelled.user, spelled.pass] : loginOf(columns, values);
  const guess = spelled.user || columns.hasAccount ? undefined : unknown.guessLogin(user, pass);
  const remarks: Remarks = {
    claimedCountry:
      values('country').map(countryOfCell).find(Boolean) ??
      (columns.isResult ? undefined : countryOfNotes(values('note'))) ??
      unknown.country(),
    label: values('note').join(' · '),
    listedAs: variantIn(words),
    guess,
    doubt: guess ? undefined : doubtAbout(user, pass),
  };
  const entry = withRemarks(toEntry({ ...spelled, ...endpoint, port: trim(endpoint.port), user, pass }), remarks);
  const socks = 'doubt' in endpoint ? choosePort(portsByScheme(columns, cells, values), 'socks5') : undefined;
  const atSocks = socks && toEntry({ ...spelled, port: trim(socks.port) });
  return isProxy(entry) && atSocks && isProxy(atSocks) ? { ...entry, socksPort: atSocks.port } : entry;
}

/** Of a proxy that has an HTTP and a SOCKS port, the one that --scheme asks for. */
export function atChosenPort(entry: Entry, scheme: Scheme | undefined): Entry {
  if (!isProxy(entry) || entry.socksPort === undefined) return entry;
  const { socksPort, ...found } = entry;
  if (scheme && found.doubt === TWO_PORTS) delete found.doubt;
  return scheme?.startsWith('socks') ? { ...found, scheme, port: socksPort } : found;
}

function doubtAbout(user: string, pass: string): string | undefined {
  if (user === '') return pass === '' ? undefined : NO_USER;
  return trim(user) === user ? undefined : PADDED_USER;
}

/** A field called "proxy" may hold a mere label. With no port in another field, an address without one is the exit. */
function findHost({ proxy = [], host = [] }: Columns, cells: readonly string[], values: Values): number | undefined {
  const whole = proxy.find((index) => cells[index]);
  const filled = host.filter((index) => cells[index]);
  const hasPort = (index: number) => isWholeProxy(trim(cells[index] ?? ''));
  const withPort = values('port').length === 0 ? [...proxy, ...filled].find(hasPort) : undefined;
  return withPort ?? (/[.:]/.test(cells[whole ?? -1] ?? '') ? whole : (filled[0] ?? whole));
}

interface SchemePort {
  scheme: Scheme | null;
  port: string;
  doubt?: string;
}

function portsByScheme({ byScheme = [] }: Columns, cells: readonly string[], values: Values): SchemePort[] {
  const inSchemeColumns = byScheme.map(({ index, name }) => ({ scheme: schemeOfName(name), port: cells[index] ?? '' }));
  return [
    ...values('httpPort').map((port): SchemePort => ({ scheme: 'http', port })),
    ...values('socksPort').map((port): SchemePort => ({ scheme: 'socks5', port })),
    // Under a protocol's name, 0 and 1 mean no and yes.
    ...inSchemeColumns.filter(({ port }) => isPortNumber(port) && Number(port) > 1),
  ];
}

function choosePort(ports: readonly SchemePort[], scheme: Scheme | null): SchemePort | undefined {
  const isSocks = (one: Scheme | null) => one?.startsWith('socks') ?? false;
  const fitting = ports.find((port) => isSocks(port.scheme) === isSocks(scheme));
  const chosen = fitting ?? (isSocks(scheme) ? undefined : ports[0]);
  if (!chosen || scheme) return chosen && { scheme, port: chosen.port };
  return ports.some(({ port }) => port !== chosen.port) ? { ...chosen, doubt: TWO_PORTS } : chosen;
}

function loginOf(columns: Columns, values: Values): [user: string, pass: string] {
  const [user] = values('user');
  const [pass] = values('pass');
  const pairs = values('login').map((text) => decodeBase64(text.replace(/^Basic /i, '')) ?? text);
  const pair = pairs.find((text) => text.includes(':'));
  // A column called "login" holds user:pass as often as a user name.
  if (pair === undefined && !columns.pass && user?.includes(':')) return splitLogin(user);
  const halves = splitLogin(pair ?? '');
  return [user ?? halves[0], pass ?? halves[1]];
}
