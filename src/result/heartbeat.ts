// A heartbeat asks a check's first question alone: does the proxy answer?
import * as z from 'zod';
import { SCHEMES } from '../proxy/proxy.js';
import { preferredScheme, type Result } from './result.js';

const heartbeatSchema = z.object({
  protocol: z.enum(SCHEMES).nullable().catch(null),
  plainHttp: z.boolean().catch(false),
  tunnel: z.boolean().catch(false),
});

/** What the last full check found to work. It is tried first, so that one request is enough. */
export type Heartbeat = z.output<typeof heartbeatSchema>;

export function heartbeatAfter({ protocols, plainHttp, tunnel }: Result): Heartbeat {
  return { protocol: preferredScheme(protocols) ?? null, plainHttp: plainHttp === true, tunnel: tunnel === true };
}

/** Undefined for the payload of a full check. */
export function heartbeatIn({ heartbeat }: { heartbeat?: unknown }): Heartbeat | undefined {
  return heartbeat === undefined ? undefined : heartbeatSchema.safeParse(heartbeat).data;
}
