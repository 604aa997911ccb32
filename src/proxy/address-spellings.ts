import ipaddr from 'ipaddr.js';
import { addressesIn } from './addresses.js';

/** Any address, in any of its usual spellings. */
export const LIKE_AN_ADDRESS = /\d{1,3}([._-]\d{1,3}){3}|[\da-f]{8}|[\da-f]*:[\da-f]*:|%2e|^[\w+/]{10,}={0,2}$/i;

/** Whether a text gives away an address, in any usual notation: as a number, in a host name, escaped, or in Base64. */
export function holdsAddress(text: string, address: string): boolean {
  const plain = text.replace(/%2e|%3a/gi, decodeURIComponent);
  const decoded = (plain.match(/[\w+/-]{10,}/g) ?? []).map((word) => Buffer.from(word, 'base64').toString('latin1'));
  if ([plain, ...decoded].some((one) => addressesIn(one).includes(address))) return true;
  return ipaddr.isValid(address) && spellingsOf(ipaddr.parse(address)).some((spelling) => spelling.test(plain));
}

function spellingsOf(address: ipaddr.IPv4 | ipaddr.IPv6): RegExp[] {
  const bytes = address.toByteArray();
  const hex = (order: number[]) => new RegExp(`(?<![\\da-f])${Buffer.from(order).toString('hex')}(?![\\da-f])`, 'i');
  if (address instanceof ipaddr.IPv6) {
    const padded = address.parts.map((part) => part.toString(16).padStart(4, '0')).join(':');
    const dashed = [address.toString(), address.toNormalizedString(), padded].map((one) => one.replaceAll(':', '-'));
    return [hex(bytes), new RegExp(`(?<![\\da-f])(${dashed.join('|')})(?![\\da-f])`, 'i')];
  }

  const octet = (byte: number) => `(0{0,2}${byte}|0+${byte.toString(8)}|0x0?${byte.toString(16)})`;
  const joined = (order: number[]) => new RegExp(`(?<!\\d|\\d\\.)${order.map(octet).join('[._x-]')}(?!\\.?\\d)`, 'i');
  const padded = bytes.map((byte) => String(byte).padStart(3, '0')).join('');
  const number = Buffer.from(bytes);
  const whole = new RegExp(
    `(?<![\\da-f])(${number.readUInt32BE()}|${number.readInt32BE()}|${padded})(?![\\da-f])`,
    'i',
  );
  return [joined(bytes), joined(bytes.toReversed()), hex(bytes), whole];
}
