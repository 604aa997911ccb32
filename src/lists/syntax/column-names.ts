import { schemeNamed } from '../../proxy/proxy.js';
import { memoize } from './memoize.js';

/**
 * Names in English, Russian, Chinese, German, Spanish, Portuguese and French, without case, accents or punctuation.
 * The best come first: beside a gateway's name, `ip` is the exit address.
 */
const NAMES = {
  proxy: 'proxy proxyurl proxyuri proxystring прокси 代理',
  host: `entrypoint gateway connectip connecthost connectaddress connectionhost connectionip proxyaddress proxyhost proxyserver proxyip proxyipport host hostname server serveraddress
    endpoint шлюз хост сервер адрессервера 主机 主机名 主机地址 服务器 服务器地址 serveradresse rechner servidor serveur
    hôte nomdhôte ipport hostport ipaddressport hostip iphost ipaddress ipaddr ip ipv4 ipадрес айпи ip地址 ipadresse
    direcciónip endereçoip adresseip address addr адрес 地址 adresse dirección endereço ipv6 domain url uri`,
  port: 'port proxyport portnumber portno serverport порт 端口 端口号 portnummer anschluss puerto porta porto',
  httpPort:
    'httpport porthttp portshttp httphttpsport portshttphttps porthttphttps httpпорт портhttp http端口 puertohttp portahttp',
  socksPort: `socks5port portsocks5 portssocks5 socksport portsocks socks5порт портsocks5 socks5端口 puertosocks5
    portasocks5`,
  scheme: `scheme protocol proxyprotocol proto protocols протокол 协议 协议类型 protokoll protocolo protocole proxytype
    type тип 类型 typ tipo version`,
  user: `user username proxyuser proxyusername proxylogin login usr authuser authusername credentialsusername userid
    логин пользователь имяпользователя юзер 用户名 用户 账号 帐号 账户 帐户 benutzer benutzername nutzer nutzername
    anmeldename usuario nombredeusuario nomedeusuário utilizador utilisateur nomdutilisateur identifiant`,
  pass: `pass password proxypass proxypassword passwd pwd pw authpass authpassword credentialspassword пароль 密码 口令
    passwort kennwort contraseña clave senha palavrapasse motdepasse mdp`,
  login: `auth credentials userpass usernamepassword userpassword loginpass loginpassword authentication authorization
    логинпароль авторизация 账号密码 认证 zugangsdaten credenciales credenciais identifiants`,
  country: `claimedcountry countrycode countryiso countryisocode countrycode2 isocode cc кодстраны 国家代码 ländercode country
    countryname страна 国家 国家地区 land país pays code geo location гео локация 位置 地区 standort ubicación
    localização localisation`,
  note: `note notes remark remarks comment comments description name label title tag tags примечание комментарий
    заметка название 备注 名称 notiz bemerkung kommentar nota notas comentario nombre nome observação remarque
    commentaire nom`,
  // These are known not to be a login or a country, whatever their values look like.
  other: `id uuid city state region lang language isp org asn provider vendor plan order orderid status anonymity speed
    latency uptime timezone exitip publicip город 城市 stadt ciudad cidade ville`,
};

export type Field = keyof typeof NAMES;

/** For each field, the positions that may hold it, best first. */
export type Columns = Partial<Record<Field, number[]>> & {
  /** Columns that are named after a protocol. They hold its proxies, or its port. */
  byScheme?: { index: number; name: string }[];
  /** Columns whose names say nothing, so that their values must. */
  unknown?: { index: number; name: string }[];
  /** Some columns describe an account at a web site. Only a login that is named as the proxy's may then be taken. */
  hasAccount?: true;
  /** They are the keys of an object, to which --columns does not apply. */
  areKeys?: true;
  /** They are those of a Result, whose label claims no country. */
  isResult?: true;
};

interface Meaning {
  field: Field;
  rank: number;
}

const LOGIN_FIELDS = ['user', 'pass', 'login'] as const;

const MEANINGS: ReadonlyMap<string, Meaning> = new Map(
  Object.entries(NAMES).flatMap(([field, names]) =>
    names.split(/\s+/).map((name, rank) => [plainName(name), { field: field as Field, rank }] as const),
  ),
);
const THE_WORD_PROXY = /^(?:proxy|прокси|代理)|(?:d[eou]l?)?(?:proxy|прокси)$/;

/** Columns that a browser profile or an account has, and a proxy does not. */
const OF_AN_ACCOUNT =
  /cookie|useragent|^ua$|fingerprint|2fa|^fakey|totp|^platform|^(?:browser)?profile|^(?:web)?site|^domainname$|^(?:open|start)urls?$/;

const meaningOf = memoize(lookUp);
const isOfAnAccount = memoize((name) => OF_AN_ACCOUNT.test(plainName(name)));

/** Whether a name says that it is about the proxy, as `proxy_user` does. */
export const saysProxy = memoize((name) => /proxy|прокси|代理/i.test(name));

/** What the names of a header row or an object's keys mean. */
export function columnsOf(names: readonly string[]): Columns {
  const columns: Columns = {};
  const known = [];
  for (const [index, name] of names.entries()) {
    const meaning = meaningOf(name);
    if (meaning) known.push({ field: meaning.field, rank: meaning.rank, index });
    else if (schemeOfName(name)) (columns.byScheme ??= []).push({ index, name });
    else (columns.unknown ??= []).push({ index, name });
  }
  for (const { field, index } of known.sort((a, b) => a.rank - b.rank)) (columns[field] ??= []).push(index);
  if (!hasAccount(columns, names)) return columns;

  for (const field of LOGIN_FIELDS) {
    const own = columns[field]?.filter((index) => saysProxy(names[index] ?? ''));
    columns[field] = own?.length ? own : undefined;
  }
  return { ...columns, hasAccount: true };
}

/** Exports of browser profiles hold a web site's login beside the proxy's. A proxy must never be sent that one. */
function hasAccount(columns: Columns, names: readonly string[]): boolean {
  if (!names.some(saysProxy)) return false;
  const has = (field: Field, ofProxy: boolean) =>
    columns[field]?.some((index) => saysProxy(names[index] ?? '') === ofProxy) ?? false;
  return (
    (has('user', true) && has('pass', true)) ||
    has('login', true) ||
    LOGIN_FIELDS.some((field) => has(field, true) && has(field, false)) ||
    names.some(isOfAnAccount)
  );
}

export function fieldNamed(name: string): Field | undefined {
  return meaningOf(name)?.field;
}

/** The protocol in a name such as "SOCKS5" or "HTTP proxies". */
export function schemeOfName(name: string): ReturnType<typeof schemeNamed> {
  return /http|socks/i.test(name) ? schemeNamed(plainName(name).replace(/prox(?:y|ies)|прокси|代理/, '')) : null;
}

export function namesPort(columns: Columns): boolean {
  return (columns.port ?? columns.httpPort ?? columns.socksPort) !== undefined;
}

export function namesHost(columns: Columns): boolean {
  return (columns.proxy ?? columns.host) !== undefined;
}

function lookUp(name: string): Meaning | undefined {
  if (name.length > 60) return undefined;
  const plain = plainName(name);
  const bare = plain.replace(THE_WORD_PROXY, '');
  const meaning = MEANINGS.get(plain) ?? MEANINGS.get(plainName(name, { keepAsides: true }));
  if (meaning) return meaning;
  // "Proxy address" ranks with `proxyaddress`, above a bare `ip`.
  const ofProxy = MEANINGS.get(bare);
  if (ofProxy) return { field: ofProxy.field, rank: 2 };
  // A name may be given in two languages, as in "Порт / Port".
  const [first, second] = name.split(/[/|]/, 2).map((part) => MEANINGS.get(plainName(part)));
  return first?.field === second?.field ? first : undefined;
}

function plainName(name: string, { keepAsides = false } = {}): string {
  const text = name.normalize('NFKD').toLowerCase();
  return (keepAsides ? text : text.replace(/\(.*\)/, '')).replace(/[^\p{L}\d]/gu, '');
}
