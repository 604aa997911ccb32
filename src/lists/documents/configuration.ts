import { isRecord } from '../../common/json.js';
import { schemeNamed, type Scheme } from '../../proxy/proxy.js';
import type { Problem } from '../entry.js';
import { OTHER_PROTOCOL, unsupportedProtocol } from '../syntax/words.js';
import { cellOf } from './object-fields.js';

/** Keys that only the configuration of a proxy client has: Clash, sing-box or V2Ray. */
const CONFIGURATION_KEY =
  /^(?:proxy[- ](?:groups?|providers)|(?:mixed|redir)-port|external-controller|allow-lan|log-level|(?:in|out)bounds)$/i;
const PROXY_SECTION = /^(?:proxies|proxy[-_]?list|proxy-providers|outbounds)$/i;
const NEVER_PROXIES =
  /dns|nameserver|controller|^(?:inbounds?|listen(?:ers)?|bind|tun|ntp|rules|database|db|redis|proxy[- ]groups?|bypass_?list)$/i;
/** Beside a section of proxies, these list something else. */
const OTHER_ADDRESSES = /^(?:server|service|peer|upstream|target|host|mirror|judge|url)s?$/i;
/** What a client does with traffic when it uses no proxy. */
const NO_PROXY_TYPE = /^(?:direct|reject|block|dns|selector|urltest|freedom|blackhole|loopback)$/i;

/** A Shadowsocks server names no type, only its cipher. */
const CIPHER = /aes-|chacha|rc4/;

export const REMOTE_PROVIDER: Problem = {
  cause: 'a proxy provider is not fetched: name its URL or file as a list of its own',
};

export function isConfiguration(object: Record<string, unknown>): boolean {
  return Object.keys(object).some((key) => CONFIGURATION_KEY.test(key));
}

export function hasProxySection(object: Record<string, unknown>): boolean {
  const isSection = (key: string) => typeof object[key] === 'object' && object[key] !== null;
  return Object.keys(object).some((key) => PROXY_SECTION.test(key) && isSection(key));
}

/** The members of an object that may hold proxies. The addresses in its other settings must never be dialled. */
export function proxyMembers(object: Record<string, unknown>): [key: string, value: unknown][] {
  const members = Object.entries(object).filter(([key]) => key.includes(':') || !NEVER_PROXIES.test(key));
  if (isConfiguration(object)) return members.filter(([key]) => PROXY_SECTION.test(key) || key === 'Proxy');
  if (!hasProxySection(object) && !isRecord(object.proxy) && !Array.isArray(object.proxy)) return members;
  const isOtherList = (key: string, value: unknown) => Array.isArray(value) && !OTHER_ADDRESSES.test(key);
  return members.filter(([key, value]) => /prox|socks|^https?$/i.test(key) || isOtherList(key, value));
}

/**
 * What the `type` of a configuration's entry says: its protocol, that it cannot be checked, or that it is no proxy.
 * Outside a configuration, a type may be a mere word such as "residential".
 */
export function readType(
  object: Record<string, unknown>,
  inConfiguration: boolean,
): { scheme: Scheme | null } | Problem | 'no proxy' {
  if ('server' in object && !('type' in object) && CIPHER.test(cellOf(object.method))) return unsupportedProtocol('ss');
  const type = cellOf(object.type ?? object.protocol).trim();
  const isClientEntry = inConfiguration || ('type' in object && 'server' in object);
  const scheme = schemeNamed(type.toLowerCase() === 'socks' ? `socks${cellOf(object.version)}` : type);
  if (!isClientEntry || type === '') return { scheme };
  if (NO_PROXY_TYPE.test(type)) return 'no proxy';
  if (!scheme && !/^socks$/i.test(type)) {
    const hasKeyOfProtocol = ['uuid', 'cipher', 'psk'].some((key) => key in object) && 'name' in object;
    const isProtocol =
      OTHER_PROTOCOL.test(type) || ((inConfiguration || hasKeyOfProtocol) && /^[\w-]{1,20}$/.test(type));
    return isProtocol ? unsupportedProtocol(type, true) : { scheme: null };
  }
  if (!usesTls(object)) return { scheme };
  return scheme?.startsWith('http') ? { scheme: 'https' } : unsupportedProtocol('socks-over-tls', true);
}

function usesTls({ tls, streamSettings }: Record<string, unknown>): boolean {
  if (isRecord(streamSettings)) return streamSettings.security === 'tls';
  const flag = isRecord(tls) ? tls.enabled : tls;
  return flag === true || /^(?:true|yes|on)$/i.test(cellOf(flag));
}
