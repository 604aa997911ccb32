/**
 * @typedef {object} Settings
 * @property {1} format
 * @property {{ scheme: 'http' | 'socks4' | 'socks5', host: string, port: number } | null} server
 * @property {{ user: string, pass: string } | null} login
 * @property {boolean} webrtcPolicy
 */

// Only private windows get the proxy. Chrome's own requests still go to the blocking proxy that it started with.
const scope = 'incognito_persistent';

/** @type {Set<string>} */
const answered = new Set();

/** @param {Settings} [given] Without it, the settings that this extension was built with. */
async function apply(given) {
  /** @type {Settings} */
  const { server, login, webrtcPolicy } = given ?? (await (await fetch('settings.json')).json());
  answered.clear();
  await Promise.all([
    // Chrome may stop this worker at any time, and a variable would go with it.
    chrome.storage.session.set({ login }),
    chrome.privacy.network.webRTCIPHandlingPolicy.set({
      scope,
      value: webrtcPolicy ? 'disable_non_proxied_udp' : 'default',
    }),
    server
      ? chrome.proxy.settings.set({
          scope,
          value: { mode: 'fixed_servers', rules: { singleProxy: server, bypassList: ['<-loopback>'] } },
        })
      : chrome.proxy.settings.clear({ scope }),
  ]);
}

/**
 * Gives the login once for each request, so that a wrong one does not loop, and never to a web server.
 * @param {chrome.webRequest.OnAuthRequiredDetails} details
 * @returns {Promise<chrome.webRequest.BlockingResponse>}
 */
async function answer({ isProxy, requestId }) {
  /** @type {{ login?: Settings['login'] }} */
  const { login } = await chrome.storage.session.get('login');
  if (!isProxy || !login || answered.has(requestId)) return { cancel: true };
  answered.add(requestId);
  return { authCredentials: { username: login.user, password: login.pass } };
}

chrome.webRequest.onAuthRequired.addListener(
  (details, reply) => void answer(details).then(reply),
  { urls: ['<all_urls>'] },
  ['asyncBlocking'],
);

Object.assign(globalThis, { apply });
