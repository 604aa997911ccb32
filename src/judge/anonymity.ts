import { clip } from '../common/text.js';
import { addressesIn } from '../proxy/addresses.js';
import type { Anonymity } from '../result/result.js';
import type { Echo } from './baseline.js';
import type { Reading } from './reading.js';

/** Clients send these too, so one that was added shows no proxy. */
const ORDINARY =
  /^(accept(-\w+)?|cache-control|pragma|connection|keep-alive|content-(length|type)|te|dnt|user-agent|cookie)$/;
/** A CDN before the judge sets these for some callers only. */
const FROM_CDN = /^(cf|cloudfront|x-amzn?|fly|x-vercel|x-envoy)-/;
/** Each hop adds an entry to these. */
const HOP_LISTS = new Set(['via', 'x-forwarded-for', 'forwarded']);

export interface Exposure {
  /** Null if the judge shows no headers. */
  anonymity: Anonymity | null;
  evidence: string[];
}

/** What a reply reveals, beyond what the same judge showed for a direct request. `ours` are our own addresses. */
export function exposureOf(
  { reading, exit, forwardedFor }: Echo,
  direct: Reading,
  ours: ReadonlySet<string>,
): Exposure {
  const revealing = ours.has(exit) ? [`the exit address ${exit} is our own`] : [];
  const telling: string[] = [];
  const judgeHost = direct.headers?.get('host');
  const holdsOurs = (value: string) => addressesIn(value).some((address) => ours.has(address) && address !== exit);

  for (const [name, value] of reading.headers ?? []) {
    if (name === 'host') continue;
    // The judge may share our address, and naming the judge reveals nothing.
    const aboutCaller =
      judgeHost && /host|forwarded$|referer|origin|ur[li]/.test(name) ? withoutHost(value, judgeHost) : value;
    const shown = `${name}: ${name.endsWith('authorization') ? '…' : clip(value, 120)}`;
    if (holdsOurs(aboutCaller)) revealing.push(shown);
    else if (showsProxy(name, value, direct.headers?.get(name))) telling.push(shown);
  }
  if (forwardedFor.length > 0 && !reading.headers?.has('x-forwarded-for')) {
    const list = forwardedFor.join(', ');
    (holdsOurs(list) ? revealing : telling).push(`x-forwarded-for: ${clip(list, 120)}`);
  }

  const evidence = [...revealing, ...telling].slice(0, 12);
  if (revealing.length > 0) return { anonymity: 'transparent', evidence };
  return { anonymity: telling.length > 0 ? 'anonymous' : reading.headers && 'elite', evidence };
}

function showsProxy(name: string, value: string, direct: string | undefined): boolean {
  if (direct === undefined) return !ORDINARY.test(name) && !FROM_CDN.test(name);
  return HOP_LISTS.has(name) && value.split(',').length > direct.split(',').length;
}

function withoutHost(value: string, host: string): string {
  return value
    .replaceAll(`host=${host}`, '')
    .replaceAll(`host="${host}"`, '')
    .replaceAll(`//${host}`, '')
    .replace(host === value ? value : '', '');
}
