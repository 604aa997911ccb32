// Names in our judge's zone, and who has looked them up.
import { randomBytes } from 'node:crypto';
import * as z from 'zod';
import { isRecord } from '../common/json.js';
import type { Target } from '../net/connection.js';
import type { Asker } from './protocol.js';
import type { Reading } from './read-reply.js';

const askers = z
  .array(z.object({ ip: z.union([z.ipv4(), z.ipv6()]), subnet: z.string().max(60).nullable().catch(null) }))
  .max(16);

/** The judge under a name that no resolver has seen. */
export function underFreshName(target: Target, zone: string): Target {
  const host = `${randomBytes(12).toString('hex')}.${zone}`;
  return { ...target, host, authority: host + portSuffixOf(target) };
}

/** Such as `:8899`, or nothing for the usual port. */
export function portSuffixOf({ authority }: Target): string {
  return /:\d+$/.exec(authority)?.[0] ?? '';
}

export function askersIn({ fields: { proxybus } }: Reading): Asker[] | undefined {
  return isRecord(proxybus) && proxybus.askers ? askers.safeParse(proxybus.askers).data : undefined;
}
