// The controls that hand out passwords.
import { useState } from 'preact/hooks';
import { isClient, type Client } from '../../../../result/clients.js';
import type { Item } from '../../../shapes.js';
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

export function Export({ params, total }: { params: Params; total: number }) {
  const [format, setFormat] = useState('url');
  const { act } = usePanel();
  const workingOnly = isClient(format) || ((format === 'url' || format === 'hostport') && !params.status);
  const path = `export${queryOf({ ...params, format })}`;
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
      {total <= MAX_COPIED && (
        <CopyButton
          title="Copy the list, with passwords"
          text={() => callForText('GET', path).finally(() => void warn())}
        />
      )}
      <a class="button" href={`api/${path}`} download title="With passwords" onClick={() => void warn()}>
        {workingOnly ? 'Export working' : 'Export'}
      </a>
    </>
  );
}

export function CopyProxy({ item: { id, proxy, pass } }: { item: Item }) {
  const { passwords } = usePanel().setup;
  if (pass !== null && !passwords) return null;
  const url = async () => (pass === null ? proxy : (await call<Pick<Item, 'proxy'>>('GET', `proxies/${id}/url`)).proxy);
  return <CopyButton title={`Copy ${proxy}`} text={url} />;
}
