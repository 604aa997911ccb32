import { formatSpeed } from '../../../../result/units.js';
import type { Item } from '../../../shapes.js';
import { countryName, millis, networkName, percent, printable, utcOffset, yesOrNo } from '../../lib/format.js';
import { Badge, Facts } from '../../parts/basics.js';
import { Reveals } from './reveals.js';

export function Findings({ result }: { result: Item }) {
  const {
    detail,
    user,
    protocols,
    latencyMs,
    exitIp,
    geo,
    browser,
    evidence,
    network,
    samples,
    bytesPerSecond,
    reaches,
    requests,
  } = result;
  const untested = Object.entries(result.untested ?? {});
  const place = geo && [geo.city, geo.country && countryName(geo.country)].filter(Boolean).join(', ');
  return (
    <>
      <Facts
        of={[
          ['Label', result.label && printable(result.label)],
          ['Detail', detail && printable(detail)],
          ['User', user && printable(user)],
          ['Protocols', protocols.join(', ') || null],
          ['Plain HTTP', yesOrNo(result.plainHttp)],
          ['HTTPS', yesOrNo(result.tunnel)],
          ['UDP', yesOrNo(result.udp)],
          ['Resolves names', yesOrNo(result.remoteDns)],
          ['Content intact', yesOrNo(result.contentIntact)],
          ['Latency', latencyMs && millis(latencyMs)],
          [
            'Failed requests',
            requests && `${requests.failed} of ${requests.tried} (${percent(requests.failed / requests.tried)})`,
          ],
          ['Speed', bytesPerSecond === null ? null : formatSpeed(bytesPerSecond)],
          ['Anonymity', result.anonymity],
          ['Vantage', result.vantage && printable(result.vantage)],
          ['Exit address', exitIp && `${exitIp}${result.rotating ? ' (rotating)' : ''}`],
          ['Place', place ? printable(place) : null],
          ['Claimed country', claimOf(result)],
          ['Network', network && networkName(network) + (network.hosting ? ' (a known hosting network)' : '')],
          ['Time zone', zoneOf(result)],
        ]}
      />
      <Reveals result={result} />
      {samples && (
        <section aria-label="Samples">
          <h3>Samples</h3>
          <Facts
            of={[
              ['Succeeded', `${samples.succeeded} of ${samples.tried} (${percent(samples.succeeded / samples.tried)})`],
              ['Median', millis(samples.medianMs)],
              ['95th percentile', millis(samples.p95Ms)],
              ['Jitter', millis(samples.jitterMs)],
              ['Distinct exits', samples.exits],
            ]}
          />
        </section>
      )}
      {reaches && (
        <section aria-label="Reaches">
          <h3>Reaches</h3>
          <ul>
            {Object.entries(reaches).map(([host, reached]) => (
              <li key={host}>
                <span class="mono">{printable(host)}</span>{' '}
                <Badge tone={reached === null ? 'unknown' : reached ? 'ok' : 'dead'}>
                  {yesOrNo(reached) ?? 'not known'}
                </Badge>
              </li>
            ))}
          </ul>
        </section>
      )}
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
      {untested.length > 0 && (
        <section aria-label="Not tested">
          <h3>Not tested</h3>
          <Facts of={untested.map(([test, cause]) => [printable(test), printable(cause)])} />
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

function claimOf({ claimedCountry, geo }: Item): string | null {
  if (!claimedCountry) return null;
  const differs = geo?.country && geo.country !== claimedCountry;
  return countryName(claimedCountry) + (differs ? ', but the place database disagrees' : '');
}

function zoneOf({ timezone, utcOffsetMinutes }: Pick<Item, 'timezone' | 'utcOffsetMinutes'>): string | null {
  return timezone && printable(timezone) + (utcOffsetMinutes === null ? '' : ` (${utcOffset(utcOffsetMinutes)})`);
}
