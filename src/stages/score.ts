import type { Sighting } from '../browser/driver.js';
import { canonicalZone } from '../geo/zones.js';
import type { Result } from '../result/result.js';

/** Points lost from 100. docs/verdicts.md has the same table. */
export const PENALTIES = {
  transparent: 50,
  webrtcLeak: 30,
  anonymous: 15,
  wrongZone: 15,
  otherExit: 10,
  noTunnel: 10,
  noScript: 20,
  noImage: 5,
  noWebSocket: 5,
  slow: 5,
} as const;

const SLOW_MS = 5000;

/** The score, and a line of evidence for each point lost. */
export function scoreOf(
  result: Result,
  page: Sighting,
  seen: { exitIp: string; leaked: string[]; revealed: boolean },
): { score: number; evidence: string[] } {
  const { anonymity, timezone, exitIp } = result;
  const transparent = anonymity === 'transparent' || seen.revealed;
  const wrongZone = timezone !== null && canonicalZone(page.timezone) !== canonicalZone(timezone);
  const faults: [keyof typeof PENALTIES, boolean, string][] = [
    ['transparent', transparent, 'our address reaches the judge'],
    ['webrtcLeak', seen.leaked.length > 0, `WebRTC gave away ${seen.leaked.join(', ')}`],
    ['anonymous', anonymity === 'anonymous' && !transparent, 'a header shows that there is a proxy'],
    ['wrongZone', wrongZone, `the page saw the zone ${page.timezone}, not ${timezone ?? ''}`],
    [
      'otherExit',
      exitIp !== null && seen.exitIp !== exitIp && !result.rotating,
      `Chrome came out at ${seen.exitIp}, not ${exitIp ?? ''}`,
    ],
    ['noTunnel', result.tunnel === false, 'it carries no TLS'],
    ['noScript', page.parts?.script === false, "the page's script did not run"],
    ['noImage', page.parts?.image === false, "the page's image did not load"],
    ['noWebSocket', page.parts?.websocket === false, 'a WebSocket did not get through'],
    ['slow', page.loadMs > SLOW_MS, `the page took over ${SLOW_MS / 1000} s to load`],
  ];
  const found = faults.filter(([, applies]) => applies);
  return {
    score: Math.max(
      0,
      found.reduce((score, [name]) => score - PENALTIES[name], 100),
    ),
    evidence: found.map(([name, , text]) => `${text} (-${PENALTIES[name]})`),
  };
}
