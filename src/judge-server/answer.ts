import { randomBytes } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Place } from '../result/result.js';
import type { Announcement } from '../judge/protocol.js';
import { digest, EXIT_HEADER, SESSION_HEADER, signedJson } from '../judge/signature.js';
import type { Caller } from './client-address.js';
import { PARTS } from '../judge/small-page.js';
import type { Zone } from './dns/zone.js';
import { SITE } from './site/site.js';
import { sendSpeedDownload, SPEED } from './speed.js';

/** Answers one request, and returns the name of what was asked for. */
export type Answer = (request: IncomingMessage, response: ServerResponse, caller: Caller) => string;

/** Only the end of a path counts, so the judge works under any prefix. */
const SITE_PATH = /\/site\/([^/]+)\/([^/]+)$/;
const SITE_FILES = new Map(Object.entries(SITE).map(([part, file]) => [file.name, { part, ...file }]));
const SITE_NAMES = Object.fromEntries(Object.entries(SITE).map(([part, { name }]) => [part, name]));

export interface Extras {
  placeOf?: (address: string) => Place | undefined;
  zone?: Zone;
  /** The judge's IPv6 address with this port, if it knows one. */
  ipv6At: (port: number) => string | undefined;
}

export function answerer({ placeOf, zone, ipv6At }: Extras): Answer {
  const secret = randomBytes(32).toString('hex');

  return (request, response, { address, headers, front }) => {
    const { path, query } = splitTarget(request.url ?? '/');
    const [, nonce = '', fileName = ''] = SITE_PATH.exec(path) ?? [];
    const file = SITE_FILES.get(fileName);
    if (file) {
      response.writeHead(file.status, { ...file.headers, [EXIT_HEADER]: address }).end(file.body);
      return `site:${file.part}`;
    }
    if (fileName === SPEED.file) {
      sendSpeedDownload(response.setHeader(EXIT_HEADER, address), nonce, query.get('bytes'));
      return 'speed';
    }

    response.setHeader('cache-control', 'no-store').setHeader('x-content-type-options', 'nosniff');
    const partName = query.get('part') ?? 'reply';
    const part = PARTS.get(partName);
    if (part) {
      response.setHeader('content-type', part.type).setHeader(EXIT_HEADER, address).end(part.body);
      return partName;
    }

    const session = query.get('session') ?? randomBytes(8).toString('hex');
    const key = digest(secret, session);
    if (!query.has('session')) response.setHeader(SESSION_HEADER, `${session}.${key}`);
    const { localPort: stunPort = 0, remotePort: peerPort } = request.socket;
    const proxybus: Announcement = {
      ...{ version: 1, stunPort, site: SITE_NAMES, speed: SPEED, front, peerPort },
      ...{ ipv6: front ? undefined : ipv6At(stunPort), dnsZone: zone?.name },
      askers: zone?.askersOf(request.headers.host?.replace(/:\d+$/, '') ?? ''),
    };
    const reply = { origin: address, headers, args: Object.fromEntries(query), ...placeOf?.(address), proxybus };
    response.setHeader('content-type', 'application/json').end(signedJson(reply, key));
    return partName;
  };
}

function splitTarget(target: string): { path: string; query: URLSearchParams } {
  const at = target.includes('?') ? target.indexOf('?') : target.length;
  return { path: target.slice(0, at), query: new URLSearchParams(target.slice(at)) };
}
