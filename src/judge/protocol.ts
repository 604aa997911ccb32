// What our judge announces beyond protocol 1, in the `proxybus` field of its reply. Older checkers ignore it.
import { createCipheriv, createHash } from 'node:crypto';

/** A judge may announce parts with other names too. They are compared like these. */
export const SITE_PARTS = ['page', 'style', 'script', 'image', 'download', 'missing'] as const;

export interface Announcement {
  version: 1;
  stunPort: number;
  /** The file name of each part of the test site, such as `{ "page": "index.html" }`. */
  site?: Record<string, string>;
  /** The download for `--speed`. It takes `?bytes=N`, and sends at most `maxBytes`. */
  speed?: { file: string; maxBytes: number };
  /**
   * Set when the connection came from an address given to `--trust-proxy`: `trusted` if that reverse proxy named the
   * caller, and `unnamed` if it did not, so that `origin` is the reverse proxy itself.
   */
  front?: 'trusted' | 'unnamed';
  /** The port that the connection came from. If it is the caller's own, no server stands in between. */
  peerPort?: number;
  /** An IPv6 address at which it has this port too. */
  ipv6?: string;
  /** Every name in this zone has the judge's address. */
  dnsZone?: string;
  /** Set if the request's `Host` is such a name: who has looked it up. */
  askers?: Asker[];
}

/** A resolver, and the client subnet that it passed on. */
export interface Asker {
  ip: string;
  subnet: string | null;
}

/**
 * Where a file is, below the judge's own path. The nonce is a folder and not a query, so that no cache can answer and
 * the URL still ends as a real file's does.
 */
export function sitePath(nonce: string, file: string): string {
  return `site/${nonce}/${file}`;
}

/** Gives the bytes of the speed download, piece by piece. They depend on the nonce and cannot be compressed. */
export function speedBytes(nonce: string): (length: number) => Buffer {
  const cipher = createCipheriv('aes-256-ctr', createHash('sha256').update(nonce).digest(), Buffer.alloc(16));
  return (length) => cipher.update(Buffer.alloc(length));
}

/** Whether our judge writes this header itself. Any other was put there by a reverse proxy. */
export function isSentByOurJudge(header: string, asked: string): boolean {
  if (/^(content-(type|disposition)|cache-control|x-content-type-options)$/.test(header)) return true;
  const ofPages =
    /^(content-security|referrer|permissions)-policy$|^x-(frame-options|xss-protection)$|^strict-transport/;
  return (asked === 'page' || asked === 'missing') && ofPages.test(header);
}
