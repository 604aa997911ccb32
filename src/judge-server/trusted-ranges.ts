import { BlockList, isIP, isIPv4 } from 'node:net';
import { UsageError } from '../common/errors.js';

/** Whether an address lies in a range. */
export type Range = (address: string) => boolean;

/** Reads a value of `--trust-proxy`: a range such as `10.0.0.0/8`, or one address. */
export function parseRange(text: string): Range {
  const [address = '', bits, ...rest] = text.split('/');
  const family = isIP(address);
  const allBits = family === 4 ? 32 : 128;
  const prefix = bits === undefined ? allBits : Number(/^\d+$/.exec(bits)?.[0]);
  if (!family || !(prefix <= allBits) || rest.length > 0) {
    throw new UsageError(`--trust-proxy must be an address or a range, such as 127.0.0.1 or 10.0.0.0/8, not "${text}"`);
  }

  const range = new BlockList();
  range.addSubnet(address, prefix, family === 4 ? 'ipv4' : 'ipv6');
  return (candidate) => range.check(candidate, isIPv4(candidate) ? 'ipv4' : 'ipv6');
}
