export const NEVER = new AbortController().signal;

/** A visit to the judge's test page through `server`. */
export function visitOf(
  judge,
  server,
  { scheme = 'http', user = null, pass = null, host = server.host, ...rest } = {},
) {
  return {
    proxy: { scheme, host, port: server.port, user, pass },
    address: server.host,
    timezone: null,
    url: `${rest.tls ? judge.tlsUrl : judge.url}?part=page`,
    testPage: true,
    stun: null,
    timeoutMs: 60_000,
    ...rest,
  };
}

/** The address that the judge saw, or the failure, so that a failed assertion shows why. */
export function exitOf(outcome) {
  return outcome.loaded ? JSON.parse(outcome.reply).origin : outcome;
}

export function recordingLog() {
  const warnings = [];
  return { warnings, info() {}, error() {}, warn: (_, message) => warnings.push(message) };
}
