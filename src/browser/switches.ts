import { trustPreferences } from './trust.js';

// Chrome starts with this proxy, and is told that its name does not resolve. Requests to it fail before any packet is sent.
const BLOCKING_PROXY = 'dead-end.invalid';

const NEVER_PREDICT = 2;

const DISABLED_FEATURES = [
  // These contact other servers, or change the judge's URL.
  'AimEnabled',
  'AutofillServerCommunication',
  'DnsOverHttps',
  'HttpsFirstBalancedModeAutoEnable',
  'HttpsFirstModeIncognito',
  'HttpsUpgrades',
  'LensOverlay',
  'MediaRouter',
  'NetworkTimeServiceQuerying',
  'OptimizationHints',
  'PreconnectToSearch',
  'Translate',
  'WebRtcHideLocalIpsWithMdns',
  // A page that came through the gate counts as public, and would need permission to reach a judge on a private address.
  'LocalNetworkAccessChecks',
  // These start renderers that a visit never uses, for each window.
  'InitialWebUI',
  'PreloadTopChromeWebUI',
  'RenderDocument',
  'SpareRendererForSitePerProcess',
  'WebUIOmniboxAimPopup',
  'WebUIOmniboxFullPopup',
  'WebUIOmniboxPopup',
  'WebUIReloadButton',
  // Playwright turns these off, and Chrome reads only the last --disable-features.
  'AvoidCorsURLLoaderRestartOnRedirect',
  'AvoidUnnecessaryBeforeUnloadCheckSync',
  'DestroyProfileOnBrowserClose',
  'PaintHolding',
];

/** For every Chrome of ours. Until it is given a proxy, nothing gets out of it. */
export const SWITCHES: readonly string[] = [
  `--proxy-server=http://${BLOCKING_PROXY}`,
  '--proxy-bypass-list=<-loopback>',
  `--host-resolver-rules=MAP ${BLOCKING_PROXY} ~NOTFOUND`,
  `--disable-features=${DISABLED_FEATURES.join(',')}`,
  '--disable-auto-reload',
  '--disable-background-networking',
  '--disable-background-timer-throttling',
  '--disable-backgrounding-occluded-windows',
  '--disable-breakpad',
  '--disable-component-extensions-with-background-pages',
  '--disable-component-update',
  '--disable-domain-reliability',
  '--disable-field-trial-config',
  '--disable-gpu',
  '--disable-quic',
  '--disable-renderer-backgrounding',
  '--disable-sync',
  // This lets our page close its idle connections, for proxies that take only one at a time.
  '--enable-net-benchmarking',
  '--no-first-run',
  // A visit's pages then share one renderer. Chrome runs only our own code, so sites need no isolation.
  '--disable-site-isolation-trials',
  '--renderer-process-limit=1',
];

export function preferences(ca: string | undefined): object {
  return {
    ...trustPreferences(ca),
    // With this on, a certificate error makes Chrome look for a captive portal through the proxy.
    alternate_error_pages: { enabled: false },
    net: { network_prediction_options: NEVER_PREDICT },
    safebrowsing: { enabled: false },
  };
}
