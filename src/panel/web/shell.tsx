import { useEffect } from 'preact/hooks';
import { NETWORKS_CREDIT } from '../../geo/credits.js';
import type { Setup } from '../shapes.js';
import { keepFocus } from './lib/focus.js';
import { useLive } from './lib/live.js';
import { PanelContext } from './lib/panel.js';
import { linkTo, usePlace } from './lib/place.js';
import { toggleTheme } from './lib/theme.js';
import { Badge, Problem } from './parts/basics.js';
import { Notice, NoticeContext, useNotices } from './parts/notice.js';
import { HealthBadge, Trouble } from './parts/trouble.js';
import { Browsers } from './views/browsers/browsers.js';
import { Cache } from './views/cache.js';
import { Changes } from './views/changes.js';
import { Compare } from './views/compare.js';
import { Leases } from './views/leases.js';
import { Pipeline } from './views/pipeline/pipeline.js';
import { Proxies } from './views/proxies/proxies.js';
import { Queues } from './views/queues/queues.js';
import { Vendors } from './views/vendors/vendors.js';

/** The first is the front page. A view keeps its number key, so new ones go at the end. */
const VIEWS = [
  { name: 'vendors', title: 'Vendors', View: Vendors },
  { name: 'pipeline', title: 'Pipeline', View: Pipeline },
  { name: 'proxies', title: 'Proxies', View: Proxies },
  { name: 'queues', title: 'Queues', View: Queues },
  { name: 'cache', title: 'Cache', View: Cache },
  { name: 'browsers', title: 'Browsers', View: Browsers },
  { name: 'compare', title: 'Compare', View: Compare },
  { name: 'changes', title: 'Changes', View: Changes },
  { name: 'leases', title: 'Leases', View: Leases },
] as const;

export function Shell({ setup, onSignOut }: { setup: Setup; onSignOut?: () => void }) {
  const { live, lost } = useLive();
  const { view, params } = usePlace();
  const { notice, act } = useNotices();
  const current = VIEWS.find(({ name }) => name === view) ?? VIEWS[0];
  useEffect(() => void (document.title = `${current.title} · proxybus`), [current]);
  useEffect(() => {
    addEventListener('keydown', followKey);
    return () => removeEventListener('keydown', followKey);
  }, []);
  useEffect(keepFocus, []);

  return (
    <NoticeContext.Provider value={notice}>
      <header class="top">
        <h1 class="brand">
          <img src="icon.svg" alt="" />
          proxybus
        </h1>
        <nav aria-label="Views">
          {VIEWS.map(({ name, title }, index) => (
            <a href={linkTo(name)} aria-current={name === current.name && 'page'} aria-keyshortcuts={`${index}`}>
              {title}
            </a>
          ))}
        </nav>
        <div class="actions">
          {setup.readOnly && <Badge tone="unknown">read-only</Badge>}
          {lost ? <Badge tone="dead">offline</Badge> : live && <HealthBadge {...live} />}
          <button class="quiet theme" aria-label="Switch between light and dark" onClick={toggleTheme} />
          {onSignOut && (
            <button class="quiet" onClick={onSignOut}>
              Sign out
            </button>
          )}
        </div>
      </header>
      <main>
        {lost && <Problem message="the live link to the panel is down, so the figures may be old. Trying again…" />}
        {live && (
          <PanelContext.Provider value={{ setup, live, act }}>
            <Trouble live={live} />
            <current.View params={params} />
          </PanelContext.Provider>
        )}
      </main>
      <footer>
        <span class="wide-only">
          <kbd>0</kbd>–<kbd>{VIEWS.length - 1}</kbd> views <kbd>/</kbd> search
        </span>
        <a href="api/openapi.json">API</a>
        <a href="metrics">Metrics</a>
        <a href="licenses.txt">Licences</a>
        <a href="https://db-ip.com" rel="noreferrer">
          IP Geolocation by DB-IP
        </a>
        <span class="credit">{NETWORKS_CREDIT}</span>
      </footer>
      <Notice />
    </NoticeContext.Provider>
  );
}

function followKey(event: KeyboardEvent): void {
  const typing = event.target instanceof Element && event.target.closest('input, textarea, select, dialog, canvas');
  if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
  const view = VIEWS[parseInt(event.key, 10)];
  if (view) location.hash = linkTo(view.name);
  const search = event.key === '/' && document.querySelector<HTMLElement>('input[type=search]');
  if (!search) return;
  event.preventDefault();
  search.focus();
}
