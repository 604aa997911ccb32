// What a judge gives to a direct request. Whatever comes through a proxy is compared with it.
import type { Announcement } from './protocol.js';
import type { Reading } from './read-reply.js';

export interface Baseline {
  reading: Reading;
  /** The headers of the reply itself. */
  headers: Part['headers'];
  /** Which of a request's contents it repeats: the nonce anywhere, the nonce in the query, and the `https://` link. */
  echoes: { nonce: boolean; query: boolean; link: boolean };
  /** Whether its shape is the same every time. */
  steady: boolean;
  /** Whether a CDN, a balancer or another server stands in front of it. */
  fronted: boolean;
  /** Whether that server throws away the `X-Forwarded-For` that a proxy sends. */
  dropsForwardedFor: boolean;
  /** Whether a cache or a filter on our own network answers in its place, and adds the headers of a proxy. */
  intercepted: boolean;
  /** Whether something changes its files on their way to us, so that their headers may be changed too. */
  edited: boolean;
  /** The files that are the same for every caller, by name. */
  parts: Map<string, Part>;
  /** The files that cannot be compared, each with the cause. */
  unsteadyParts: Map<string, string>;
  /** Set for our own judge. */
  ours: OurJudge | null;
}

export interface OurJudge extends Pick<Announcement, 'site' | 'speed' | 'ipv6' | 'dnsZone'> {
  session: string;
  key: string;
  stunPort: number | null;
}

/** A file as a direct request got it. A header that differed between two requests has the value null. */
export interface Part {
  status: number;
  headers: Map<string, string | null>;
  body: Buffer;
}
