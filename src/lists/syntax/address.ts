import { domainToASCII } from 'node:url';
import { MASK, type Scheme } from '../../proxy/proxy.js';
import { withRemarks, type Entry, type Problem, type Ranges, type Remarks } from '../entry.js';
import { BRACE_RANGE, portRangeIn, valueOf } from './ranges.js';
import { narrow } from './words.js';

/** The parts of a proxy as they were written. An empty part was not given. */
export interface Parts extends Remarks, Pick<Ranges, 'hasPlainUser'> {
  scheme: Scheme | null;
  host: string;
  port: string;
  user: string;
  pass: string;
}

/** How surely some text is meant as a host, whether or not it is a valid one. */
export const Likeness = { none: 0, word: 1, name: 2, address: 3 } as const;

export const RANGE_PROBLEM: Problem = { cause: 'an address range is not a proxy: list each address' };

const IPV4 = /^(\d{1,4})\.(\d{1,4})\.(\d{1,4})\.(\d{1,4})$/;
const IPV6 = /^(?=.*::|(?:[^:]*:){6})[\da-f:.]+(?:%\w+)?$/i;
const RANGE = /^(?:\d+\.){3}(?:\d+[/-][\d.]+|\*)$|^(?:\d+\.){1,2}\*[.*]*$|^\[?[\da-f]*:[\da-f:.]+\]?\/\d+\]?$/i;
const NAME = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]*$/u;
const ASCII_NAME = /^\w[\w-]{0,62}(?:\.\w[\w-]{0,62})*$/;
const ENDS_IN_NUMBER = /(?:^|\.)(?:\d+|0x[\da-f]*)$/i;
const MAX_HOST_LENGTH = 254;

/** Checks the parts and makes them canonical. */
export function toEntry(parts: Parts): Entry {
  const { scheme, user, pass } = parts;
  const hostText = narrow(parts.host);
  const ports = portRangeIn(parts.port);
  if (ports && 'cause' in ports) return ports;
  if (ports && Number(valueOf(ports, ports.last)) > 65535) return { cause: 'the ports are out of range (1-65535)' };
  const portText = ports ? valueOf(ports, ports.first) : narrow(parts.port);
  if (BRACE_RANGE.test(hostText)) return RANGE_PROBLEM;
  if (isRange(hostText)) return portText ? RANGE_PROBLEM : { ...RANGE_PROBLEM, bare: hostText };
  const host = canonicalHost(hostText);
  if (typeof host !== 'string') return host;
  if (!portText) return { cause: 'the port is missing: write host:port', bare: host };

  // Spreadsheets and data frames turn 8080 into 8080.0.
  if (!/^\d+(?:[.,]0{1,2})?$/.test(portText)) return { cause: 'the port is not a whole number' };
  const port = parseInt(portText, 10);
  if (port < 1 || port > 65535) {
    // After a name, the number may be the second half of user:password.
    const quotable = likeness(hostText) === Likeness.address && portText.length <= 6;
    return { cause: `${quotable ? `port ${port}` : 'the port'} is out of range (1-65535)` };
  }
  if (pass === MASK) return { cause: `the password is masked (${MASK}): use a list written with --format url` };
  if (user.includes('\ufffd') || pass.includes('\ufffd')) {
    return { cause: 'ambiguous: the login has letters in an unknown encoding; save the list as UTF-8' };
  }
  const ranges = { ...(ports && { ports }), ...(parts.hasPlainUser && { hasPlainUser: parts.hasPlainUser }) };
  return withRemarks({ scheme, host, port, user: user || null, pass: pass || null, ...ranges }, parts);
}

export function likeness(written: string): number {
  if (written.length > MAX_HOST_LENGTH) return Likeness.none;
  // A range in a host is refused later, with its cause.
  const text = narrow(written).replace(BRACE_RANGE, '1');
  if (IPV4.test(text) || IPV6.test(unbracket(text)) || isRange(text)) return Likeness.address;
  if (!NAME.test(text) || ENDS_IN_NUMBER.test(text)) return Likeness.none;
  return /\.[\p{L}_][^.]|^localhost$/iu.test(text) ? Likeness.name : Likeness.word;
}

export function canonicalHost(text: string): string | Problem {
  if (text.length > MAX_HOST_LENGTH) return { cause: 'the host name is too long' };

  const octets = IPV4.exec(text)?.slice(1).map(Number);
  if (octets) {
    return octets.every((octet) => octet <= 255)
      ? octets.join('.')
      : { cause: 'the IPv4 address is invalid: it has a number above 255' };
  }
  if (text.includes(':')) return canonicalIpv6(unbracket(text));

  const name = text.toLowerCase().replace(/\.$/, '');
  if (ENDS_IN_NUMBER.test(name)) return { cause: 'the address is invalid: write IPv4 as four decimal numbers' };
  const ascii = ASCII_NAME.test(name) || !NAME.test(name) ? name : domainToASCII(name);
  const valid = ASCII_NAME.test(ascii) && !ENDS_IN_NUMBER.test(ascii) && ascii.length < MAX_HOST_LENGTH;
  return valid ? ascii : { cause: 'the host is not a valid name or address' };
}

function canonicalIpv6(text: string): string | Problem {
  const url = `http://[${text}]`;
  const valid = IPV6.test(text) && URL.canParse(url);
  return valid ? unbracket(new URL(url).hostname) : { cause: 'the IPv6 address is invalid' };
}

function isRange(text: string): boolean {
  return text.length <= MAX_HOST_LENGTH && RANGE.test(text);
}

function unbracket(text: string): string {
  return text.startsWith('[') && text.endsWith(']') ? text.slice(1, -1) : text;
}
