// The controls that hand out passwords.
import { useState } from 'preact/hooks';
import { isClient, type Client } from '../../../../result/clients.js';
import { STATUSES } from '../../../../result/result.js';
import type { Item, Summary } from '../../../shapes.js';
import { call, callForText, queryOf, warningAt } from '../../lib/api.js';
import { usePanel } from '../../lib/panel.js';
import type { Params } from '../../lib/place.js';
import { CopyButton } from '../../parts/copy.js';

const CLIENT_TITLES: Record<Client, string> = {
  clash: 'Clash',
  'sing-box': 'sing-box',
  proxychains: 'proxychains',
  pac: 'PAC',
  squid: 'Squid',
};
const FORMATS = { url: 'URLs', hostport: 'host:port', csv: 'CSV', json: 'JSON', jsonl: 'JSON lines', ...CLIENT_TITLES };
/** A longer list is better saved as a file. */
const MAX_COPIED = 10_000;

export function Export({ params, summary }: { params: Params; summary: Summary }) {
  const [format, setFormat] = useState('url');
  const { act } = usePanel();
  // A program's configuration holds working proxies alone. Every other format gives what is listed.
  const total = isClient(format) ? (summary.status.ok ?? 0) : summary.total;
  const path = `export${queryOf({ ...params, status: params.status ?? STATUSES.join(), format })}`;
  // A download shows no header, so the page asks for the warning by itself.
  const warn = async () => {
    const warning = isClient(format) && (await warningAt(path));
    if (warning) await act(() => Promise.reject(new Error(warning)));
  };
  return (
    <>
      <select
        aria-label="Export format"
        value={format}
        onChange={({ currentTarget }) => setFormat(currentTarget.value)}
      >
        {Object.entries(FORMATS).map(([name, title]) => (
          <option key={name} value={name}>
            {title}
          </option>
        ))}
      </select>
      {total === 0 && (
        <span class="muted">
          {isClient(format) ? 'This format takes working proxies only' : 'None matches any more'}
        </span>
      )}
      {total > 0 && total <= MAX_COPIED && (
        <CopyButton
          title="Copy the list, with passwords"
          text={() => callForText('GET', path).finally(() => void warn())}
        />
      )}
      {total > 0 && (
        <a class="button" href={`api/${path}`} download title="With passwords" onClick={() => void warn()}>
          {isClient(format) ? 'Export working' : 'Export'}
        </a>
      )}
    </>
  );
}

export function CopyProxy({ item: { id, proxy, pass } }: { item: Item }) {
  const { passwords } = usePanel().setup;
  if (pass !== null && !passwords) return null;
  const url = async () => (pass === null ? proxy : (await call<Pick<Item, 'proxy'>>('GET', `proxies/${id}/url`)).proxy);
  return <CopyButton title={`Copy ${proxy}`} text={url} />;
}
