import type { VisitReport } from '../driver.js';
import { chromeInTime } from '../waiting.js';
import type { LoginSource } from './exchange.js';
import { Gate } from './gate.js';
import { PageLoad, type Browsing } from './page-load.js';
import { testWebrtc } from './webrtc.js';

/** Loads the visit's pages in a blank tab that already has its proxy and zone. Both drivers run this. */
export async function browse(browsing: Omit<Browsing, 'gate'>, login: LoginSource): Promise<VisitReport> {
  const { cdp, visit } = browsing;
  const gate = new Gate(browsing, login);
  await chromeInTime('preparing the page', gate.open());

  const pages = [];
  let webrtcAddresses = null;
  for (const plan of visit.pages) {
    const page = await new PageLoad({ ...browsing, gate }, plan).run();
    pages.push(page);
    if (page.seen && visit.stun) webrtcAddresses ??= (await testWebrtc(cdp, visit.stun)).addresses;
  }
  return { pages, webrtcAddresses, bytes: gate.bytes };
}
