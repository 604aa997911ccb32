import type { Item } from '../../../shapes.js';
import { countryName, millis, printable, utcOffset } from '../../lib/format.js';
import { Facts } from '../../parts/basics.js';

export function Findings({ result }: { result: Item }) {
  const { detail, user, protocols, latencyMs, exitIp, geo, browser, evidence } = result;
  const place = geo && [geo.city, geo.country && countryName(geo.country)].filter(Boolean).join(', ');
  return (
    <>
      <Facts
        of={[
          ['Detail', detail && printable(detail)],
          ['User', user && printable(user)],
          ['Protocols', protocols.join(', ') || null],
          ['Plain HTTP', yesOrNo(result.plainHttp)],
          ['TLS tunnel', yesOrNo(result.tunnel)],
          ['Latency', latencyMs && millis(latencyMs)],
          ['Anonymity', result.anonymity],
          ['Exit address', exitIp && `${exitIp}${result.rotating ? ' (rotating)' : ''}`],
          ['Place', place ? printable(place) : null],
          ['Time zone', zoneOf(result)],
        ]}
      />
      {browser && (
        <section aria-label="In Chrome">
          <h3>In Chrome</h3>
          <Facts
            of={[
              ['Score', `${browser.score} of 100`],
              ['Exit address', printable(browser.exitIp)],
              ['Time zone', zoneOf(browser)],
              ['WebRTC leak', yesOrNo(browser.webrtcLeak) ?? 'not tested'],
              ['Page load', millis(browser.loadMs)],
            ]}
          />
        </section>
      )}
      {evidence.length > 0 && (
        <section aria-label="Evidence">
          <h3>Evidence</h3>
          <pre>{evidence.map(printable).join('\n')}</pre>
        </section>
      )}
    </>
  );
}

function yesOrNo(value: boolean | null): string | null {
  return value === null ? null : value ? 'yes' : 'no';
}

function zoneOf({ timezone, utcOffsetMinutes }: Pick<Item, 'timezone' | 'utcOffsetMinutes'>): string | null {
  return timezone && printable(timezone) + (utcOffsetMinutes === null ? '' : ` (${utcOffset(utcOffsetMinutes)})`);
}
