import type { PageFacts } from '../probe/record.js';
import type { Anonymity } from '../result/result.js';

/** Points lost from 100. docs/verdicts.md has the same table. */
export const PENALTIES = {
  transparent: 50,
  webrtcLeak: 30,
  anonymous: 15,
  wrongZone: 15,
  otherExit: 10,
  noTunnel: 10,
  noPlainPage: 20,
  noScript: 20,
  noStyle: 5,
  noImage: 5,
  noWebSocket: 5,
  slow: 5,
} as const;

const SLOW_MS = 5000;

export interface Scored {
  page: PageFacts;
  loadMs: number;
  anonymity: Anonymity | null;
  leaked: string[];
  /** Set if Chrome came out at another address than a proxy that does not rotate has shown before. */
  otherExit: { seen: string; expected: string } | null;
  /** As the curl stage found. */
  noTunnel: boolean;
  /** Whether each of Chrome's two pages failed. */
  noPlainPage: boolean;
  noTlsPage: boolean;
  websocket: boolean | null;
  /** The parts of the page that never arrived. */
  missing: string[];
}

/** The score, and a line of evidence for each point lost. */
export function scoreOf(scored: Scored): { score: number; evidence: string[] } {
  const { page, loadMs, anonymity, leaked, otherExit, noTunnel, noPlainPage, noTlsPage, websocket, missing } = scored;
  const { expectedZone, timezone } = page;
  const faults: [keyof typeof PENALTIES, boolean, string][] = [
    ['transparent', anonymity === 'transparent', 'our address reaches the judge'],
    ['webrtcLeak', leaked.length > 0, `WebRTC gave away ${leaked.join(', ')}`],
    ['anonymous', anonymity === 'anonymous', 'a header shows that there is a proxy'],
    [
      'wrongZone',
      expectedZone !== null && timezone !== expectedZone,
      `the page saw the zone ${timezone}, not ${expectedZone ?? ''}`,
    ],
    ['otherExit', otherExit !== null, `Chrome came out at ${otherExit?.seen ?? ''}, not ${otherExit?.expected ?? ''}`],
    ['noTunnel', noTunnel || noTlsPage, noTunnel ? 'it carries no TLS' : 'the TLS page did not load in Chrome'],
    ['noPlainPage', noPlainPage, 'the plain page did not load in Chrome'],
    ['noScript', missing.includes('script'), "the page's script did not load"],
    ['noStyle', missing.includes('style'), "the page's style sheet did not load"],
    ['noImage', missing.includes('image'), "the page's image did not load"],
    ['noWebSocket', websocket === false, 'a WebSocket did not get through'],
    ['slow', loadMs > SLOW_MS, `the page took over ${SLOW_MS / 1000} s to load`],
  ];
  const found = faults.filter(([, applies]) => applies);
  const lost = found.reduce((sum, [name]) => sum + PENALTIES[name], 0);
  return { score: Math.max(0, 100 - lost), evidence: found.map(([name, , text]) => `${text} (-${PENALTIES[name]})`) };
}
