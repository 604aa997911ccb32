import { isRecord } from '../../common/json.js';
import { isProxy, withRemarks, type Entry } from '../entry.js';
import {
  columnsOf,
  fieldNamed,
  namesHost,
  namesPort,
  saysProxy,
  type Columns,
  type Field,
} from '../syntax/column-names.js';
import { readRecord } from '../syntax/named-row.js';
import { isOurResult, resultColumns } from '../syntax/table.js';
import { decodeBase64, looksLikePassword, splitLogin } from '../syntax/words.js';

export interface Login {
  user: string | null;
  pass: string | null;
}

type NamedValue = readonly [name: string, value: unknown];

const HOLDS_LOGIN = /auth|credential|login|^users?$|^accounts?$|^access$|^security$/i;
const HOLDS_PLACE = /^(?:geo|geolocation|location|country|ip_?data|ip_?info)$/i;
const MAX_LOGIN_DEPTH = 3;
const OTHER_LOGIN = "took the login from an inner object. If it is not the proxy's, remove it from the file";
const UNREAD_LOGIN = 'ignored an inner object that may hold a login. If so, name its fields user and pass';

/** Reads an object whose own fields name a host. Null for any other object. `around` is what it may inherit. */
export function readFields(object: Record<string, unknown>, around?: Record<string, unknown>): Entry | null {
  const isResult = isOurResult(Object.keys(object));
  const fields = isResult ? Object.entries(object) : withInherited(fieldsOf(object), around);
  const names = fields.map(([name]) => name);
  const cells = fields.map(([, value]) => cellOf(value));
  const columns: Columns = isResult ? resultColumns(names) : { ...columnsOf(names), areKeys: true as const };
  const hasHost = [columns.proxy ?? [], columns.host ?? []].flat().some((index) => cells[index]);
  if (!namesHost(columns) || !hasHost) return null;

  const entry = readRecord(columns, cells);
  if (!isProxy(entry) || entry.pass !== null || isResult) return entry;
  if (columns.hasAccount) return { ...entry, ...nestedLogin(proxyFieldsOf(object)) };
  const named = nestedLogin(object);
  const login = named ?? loginWithin(Object.values(object), MAX_LOGIN_DEPTH);
  if (!login)
    return entry.guess ? entry : withRemarks(entry, { doubt: mayHoldLogin(object) ? UNREAD_LOGIN : undefined });
  const found = { ...entry, user: login.user ?? entry.user, pass: login.pass };
  return named ? found : withRemarks(found, { doubt: OTHER_LOGIN });
}

/** The login under a key such as `auth` or `credentials`, however that wraps it. */
export function nestedLogin(object: Record<string, unknown>): Login | null {
  for (const [key, value] of Object.entries(object)) {
    const login = HOLDS_LOGIN.test(key) && typeof value === 'object' ? loginWithin(value, MAX_LOGIN_DEPTH) : null;
    if (login) return login;
  }
  return null;
}

/** The login that an object's own fields give. */
export function ownLogin(object: Record<string, unknown>): Login | null {
  const [columns, values] = [columnsOf(Object.keys(object)), Object.values(object)];
  const valueOf = (field: Field) => cellOf(values[Math.min(...(columns[field] ?? []))]);
  const pair = decodeBase64(valueOf('login')) ?? valueOf('login');
  const [user, pass] = pair.includes(':') ? splitLogin(pair) : [valueOf('user'), valueOf('pass')];
  return pass ? { user: user || null, pass } : null;
}

/**
 * The login that an object gives to the proxies in one of its members. It gives none that may be a web site's: one
 * that stands beside an account's fields, or beside a member which has fields of its own for the proxy's login.
 */
export function loginFor(member: unknown, object: Record<string, unknown>): Login | null {
  const names = isRecord(member) ? Object.keys(member) : [];
  const isApart = names.some((name) => fieldNamed(name) === 'pass' || (fieldNamed(name) === 'host' && saysProxy(name)));
  const fields = isApart || columnsOf(Object.keys(object)).hasAccount ? proxyFieldsOf(object) : object;
  return ownLogin(fields) ?? nestedLogin(fields);
}

function proxyFieldsOf(object: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(object).filter(([name]) => saysProxy(name)));
}

export function cellOf(value: unknown): string {
  if (Array.isArray(value)) return value.filter((item) => typeof item === 'string').join(',');
  return typeof value === 'string' || typeof value === 'number' ? String(value) : '';
}

/** Whether an object under a key such as `account` has a secret by a name that we do not know. */
function mayHoldLogin(object: Record<string, unknown>): boolean {
  const isSecret = ([name, value]: [string, unknown]) =>
    typeof value === 'string' && value !== '' && (/pass|secret|token/i.test(name) || looksLikePassword(value));
  return Object.entries(object).some(
    ([key, inner]) => HOLDS_LOGIN.test(key) && [inner].flat().filter(isRecord).flatMap(Object.entries).some(isSecret),
  );
}

function loginWithin(value: unknown, depth: number): Login | null {
  if (typeof value !== 'object' || value === null || depth === 0) return null;
  const own = isRecord(value) ? ownLogin(value) : null;
  // Here `name` and `id` can only be the user's.
  if (own && isRecord(value)) return { ...own, user: own.user ?? (cellOf(value.name ?? value.id) || null) };
  return Object.values(value).reduce<Login | null>((found, inner) => found ?? loginWithin(inner, depth - 1), null);
}

/** Vendors state a port or a protocol once, beside the list or the address that it is for. */
function withInherited(own: NamedValue[], around: Record<string, unknown> | undefined): NamedValue[] {
  if (!around) return own;
  const columns = columnsOf(own.map(([name]) => name));
  if (columns.port) return own;
  const isInherited = (field = '') =>
    field === 'scheme' ? !columns.scheme : /port$/i.test(field) && !namesPort(columns);
  return [...own, ...Object.entries(around).filter(([name]) => isInherited(fieldNamed(name)))];
}

/** Those of an object's fields that its proxies may inherit. */
export function inheritable(object: Record<string, unknown>): Record<string, unknown> {
  const fields = fieldsOf(object).filter(([name]) => /^scheme$|port$/i.test(fieldNamed(name) ?? ''));
  return Object.fromEntries(fields);
}

function fieldsOf(object: Record<string, unknown>): NamedValue[] {
  return Object.entries(object).flatMap(([key, value]) => flatten(key, value));
}

/** Lifts `ports.http`, `auth.user` and `geo.country` to the level of the other fields. */
function flatten(key: string, value: unknown): NamedValue[] {
  if (Array.isArray(value) && fieldNamed(key) === 'login') return [[key, value.map(cellOf).join(':')]];
  // Several hosts are a list, and no field.
  if (Array.isArray(value) && value.length > 1 && /^(?:proxy|host)$/.test(fieldNamed(key) ?? '')) return [];
  if (!isRecord(value)) return [[key, value]];
  const inner = Object.entries(value);
  if (/^(?:auth|credentials|ports)$/i.test(key)) return inner.map(([name, field]) => [key + name, field]);
  if (!HOLDS_PLACE.test(key)) return [];
  const places = inner.filter(([name]) => fieldNamed(name) === 'country' || (/country/i.test(key) && name === 'name'));
  return places
    .flatMap(([, field]) => (isRecord(field) ? Object.values(field) : [field]))
    .map((one) => ['country', one]);
}
