import { isRecord } from '../../common/json.js';
import { schemeNamed, type Scheme } from '../../proxy/proxy.js';
import { isProse, isProxy, withRemarks, type Entry, type Problem } from '../entry.js';
import { LIMITS, ListError, TOO_DEEP } from '../limits.js';
import { messageIn } from '../server-message.js';
import { fieldNamed, schemeOfName } from '../syntax/column-names.js';
import { countryNamed, countryOfCell } from '../syntax/country.js';
import { readGivenLine, type GivenColumns } from '../syntax/given-columns.js';
import { readLine } from '../syntax/line.js';
import { readSpelling } from '../syntax/spelling.js';
import { createRowReader, type RowReader } from '../syntax/table.js';
import { hasProxySection, isConfiguration, proxyMembers, readType, REMOTE_PROVIDER } from './configuration.js';
import { cellOf, inheritable, loginFor, nestedLogin, ownLogin, readFields, type Login } from './object-fields.js';

const NO_PROXY: Problem = {
  cause: 'no proxy in this value: name its fields host and port, and user and pass for a login',
  prose: true,
};
/** Members that get the ports and the protocol which stand beside them. An allow-list of addresses must not. */
const INHERITS =
  /^(?:\w*prox(?:y|ies)\w*|connection|endpoints?|ips?|ip_?list|list|items|hosts|servers|data|results?)$/i;
const SHARED_LOGIN = 'the login beside the list was given to its proxies. If it is not theirs, remove it from the file';
const COLUMNS_UNUSED =
  '--columns does not apply to fields that have names, and was not used. Rename the fields instead';

export interface TreeOptions {
  /** Where the value starts. */
  line: number;
  readCells: RowReader;
  given?: GivenColumns;
  /** How many lines below `line` each item of an array starts. Without it, items are named by their number. */
  linesOf?: (items: unknown[]) => number[] | undefined;
}

type Place = TreeOptions & { depth: number; inConfiguration: boolean; inherited?: Record<string, unknown> };

/** Finds the proxies in a value from JSON, YAML or XML, however it wraps them. */
export function readTree(value: unknown, options: TreeOptions): Entry[] {
  const entries = readItem(value, { ...options, depth: 0, inConfiguration: false });
  const message = entries.every(isProse) ? messageIn(value) : undefined;
  return message ? [{ cause: message, prose: true, isQuote: true }] : entries;
}

/** Reads a value that stands where a proxy is expected. */
function readItem(value: unknown, place: Place): Entry[] {
  if (value === null) return [];
  if (typeof value === 'string') return /[.:]/.test(value) ? readLines(value, place) : [NO_PROXY];
  if (Array.isArray(value)) return isRow(value) ? place.readCells(value.map(cellOf)) : readArray(value, deeper(place));
  if (!isRecord(value)) return [NO_PROXY];

  const entries = readObject(value, deeper(place));
  const isEmptyList = Object.values(value).some((inner) => Array.isArray(inner) && inner.length === 0);
  return entries.length > 0 || isEmptyList || place.inConfiguration ? entries : [NO_PROXY];
}

function readLines(text: string, { given, inherited }: Place): Entry[] {
  const lines = text.split('\n').filter((line) => line.trim() !== '');
  const entries = lines.flatMap((line) => (given ? readGivenLine(given, line.trim()) : readLine(line)));
  return entries.map((entry) =>
    inherited && 'bare' in entry ? (readFields({ host: entry.bare }, inherited) ?? entry) : entry,
  );
}

function readArray(items: unknown[], place: Place): Entry[] {
  const inner = { ...place, readCells: createRowReader(place.given) };
  const locate = (entry: Entry, index: number): Entry => {
    if (entry.linesDown !== undefined || (isProxy(entry) && !entry.doubt && !entry.guess)) return entry;
    if (place.linesOf) return { ...entry, linesDown: place.linesOf(items)?.[index] ?? 0 };
    return isProxy(entry) ? entry : { ...entry, cause: `item ${index + 1}: ${entry.cause}`, linesDown: 0 };
  };
  return items.flatMap((item, index) => readItem(item, inner).map((entry) => locate(entry, index)));
}

function readObject(object: Record<string, unknown>, place: Place): Entry[] {
  const type = readType(object, place.inConfiguration);
  if (type === 'no proxy') return [];
  if ('cause' in type) return [type];

  const isWrapper = isConfiguration(object) || hasProxySection(object);
  const own = isWrapper ? null : readFields(object, place.inherited);
  if (own && isProxy(own)) {
    const scheme = type.scheme === 'https' && own.scheme === 'http' ? 'https' : (own.scheme ?? type.scheme);
    return [withRemarks({ ...own, scheme }, { doubt: place.given && COLUMNS_UNUSED })];
  }

  const inner = { ...place, inConfiguration: place.inConfiguration || isConfiguration(object) };
  const sharesLogin = !isConfiguration(object) && !isKeyedLogin(object) && (ownLogin(object) ?? nestedLogin(object));
  const nested = proxyMembers(object).flatMap(([key, value]) => {
    const inherited =
      inner.inConfiguration || !INHERITS.test(key) ? undefined : { ...place.inherited, ...inheritable(object) };
    const entries = readMember(key, value, { ...inner, inherited });
    if (entries.every(isProse)) return [];
    // SwitchyOmega keeps the login of each proxy under the same key in `auth`.
    const byKey = isRecord(object.auth) && isRecord(object.auth[key]) ? ownLogin(object.auth[key]) : null;
    const login = byKey ?? (sharesLogin ? loginFor(value, object) : null);
    const doubt = byKey || (!Array.isArray(value) && entries.length === 1) ? undefined : SHARED_LOGIN;
    const claimedCountry = countryNamed(key) ?? countryOfCell(cellOf(object.country));
    const defaults = { scheme: schemeOfName(key) ?? type.scheme, login, doubt, claimedCountry };
    return entries.map((entry) => withDefaults(entry, defaults));
  });
  return own && !nested.some(isProxy) ? [own] : nested;
}

function readMember(key: string, value: unknown, place: Place): Entry[] {
  if (/[.\]]/.test(key) && /:\d{1,5}$/.test(key)) return [readSpelling(key)];
  if (Array.isArray(value)) return readArray(value, deeper(place));
  if (key === 'proxy-providers' && isRecord(value)) {
    return Object.values(value).flatMap((provider) =>
      isRecord(provider) && Array.isArray(provider.payload) ? readArray(provider.payload, place) : [REMOTE_PROVIDER],
    );
  }
  if (isRecord(value)) return readObject(value, deeper(place));
  const holdsProxies = schemeNamed(key) ?? (/^proxies$/i.test(key) || fieldNamed(key) === 'proxy');
  return typeof value === 'string' && holdsProxies ? readLines(value, place) : [];
}

/** Whether `auth` holds the logins of particular members, which their siblings must not get. */
function isKeyedLogin(object: Record<string, unknown>): boolean {
  return isRecord(object.auth) && Object.keys(object.auth).some((key) => isRecord(object[key]));
}

/** Gives a proxy what the object around it says, as in `{ "socks5": […] }` or `{ "auth": …, "proxies": […] }`. */
function withDefaults(
  entry: Entry,
  defaults: { scheme: Scheme | null; login: Login | null; doubt?: string; claimedCountry?: string },
): Entry {
  if (!isProxy(entry)) return entry;
  const { scheme, login, doubt, claimedCountry } = defaults;
  const found = withRemarks({ ...entry, scheme: entry.scheme ?? scheme }, { claimedCountry });
  return login && entry.user === null && entry.pass === null ? withRemarks({ ...found, ...login }, { doubt }) : found;
}

/** `["203.0.113.7", 8080]` is a row, and `["203.0.113.7:8080", …]` a list. */
function isRow(items: unknown[]): boolean {
  const isCell = (item: unknown) => item === null || typeof item !== 'object';
  return items.every(isCell) && !items.some((item) => typeof item === 'string' && /(?:[.\]]\d*|[a-z]):\d/i.test(item));
}

function deeper(place: Place): Place {
  if (place.depth >= LIMITS.depth) throw new ListError(TOO_DEEP, place.line);
  return { ...place, depth: place.depth + 1 };
}
