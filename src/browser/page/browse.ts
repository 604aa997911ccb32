import type { VisitReport } from '../driver.js';
import { withChromeDeadline } from '../waiting.js';
import type { LoginSource } from './exchange.js';
import { Gate } from './gate.js';
import { PageLoad, type Browsing } from './page-load.js';
import { testWebrtc } from './webrtc.js';

// Chrome does not report what a tunnel and its TLS handshake cost. This is a usual figure.
const HANDSHAKE_BYTES = 3500;

/** Loads the visit's pages in a blank tab that already has its proxy and zone. Both drivers run this. */
export async function browse(browsing: Omit<Browsing, 'gate'>, login: LoginSource): Promise<VisitReport> {
  const { cdp, visit } = browsing;
  const gate = new Gate(browsing, login);
  await withChromeDeadline('preparing the page', gate.open());

  const pages = [];
  let webrtcAddresses = null;
  let handshakes = 0;
  for (const plan of visit.pages) {
    const page = await new PageLoad({ ...browsing, gate }, plan).run();
    pages.push(page);
    if (page.seen && plan.target.tls) handshakes += page.seen.websocket ? 2 : 1;
    if (page.seen && visit.stun) webrtcAddresses ??= (await testWebrtc(cdp, visit.stun)).addresses;
  }
  return { pages, webrtcAddresses, bytes: gate.bytes + handshakes * HANDSHAKE_BYTES };
}
