import { isIP } from 'node:net';
import { maskedUrl } from '../../proxy/proxy.js';
import type { Tab } from '../blank-page.js';
import type { Fetched, Visit } from '../driver.js';
import { evaluate } from '../page/evaluate.js';
import { show } from '../page/in-page.js';
import { withChromeDeadline } from '../waiting.js';

/** Writes on a loaded page what someone who watches the grid's screen wants to know. */
export function showCaption({ cdp }: Tab, visit: Visit, { end }: Fetched): Promise<void> {
  const exit = end.kind === 'response' ? exitIn(end.body.toString()) : null;
  const lines = [
    `Proxy: ${maskedUrl(visit.proxy)}`,
    `Exit address: ${exit ?? 'unknown'}`,
    `Time zone: ${visit.timezone ?? 'unknown'}`,
  ];
  return withChromeDeadline('writing on the page', evaluate(cdp, show, lines));
}

/** The caller's address in a judge's reply. It is only shown on the screen, so a rough reading will do. */
function exitIn(reply: string): string | null {
  const word = /(?:^|\b(?:origin|query|ip|REMOTE_ADDR)\W{1,5}?)([\da-f.:]{3,45})/i.exec(reply)?.[1] ?? '';
  return isIP(word) ? word : null;
}
