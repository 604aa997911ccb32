// What the tests of judges share: a certificate, and honest proxies whose right results are known.
import { beforeAll } from 'vitest';
import { selfSigned } from '../../../src/judge-server/certificate.js';
import { checkAll, verdictOf } from '../../support/checking.js';
import { useScope } from '../../support/scope.js';
import { KEEPS_LOGINS, microsocks, squid, tinyproxy } from '../../support/servers.js';
import { HOSTS, US } from './hosts.js';

export const EXITS = { elite: '127.0.6.1', anonymous: '127.0.6.2', transparent: '127.0.6.3', socks: '127.0.6.4' };
/** What `summaries` must give for the honest proxies, with any judge that shows headers. */
export const RIGHT = {
  elite: `ok elite ${EXITS.elite}`,
  anonymous: `ok anonymous ${EXITS.anonymous}`,
  transparent: `ok transparent ${EXITS.transparent}`,
  socks: `ok elite ${EXITS.socks}`,
};

/** Its fields are set before the first test. */
export function useWorld() {
  const scope = useScope('all');
  const world = { certificate: undefined, ca: '', honest: {}, own: scope.own, check, summaries };
  beforeAll(async () => {
    world.certificate = await selfSigned([US, ...HOSTS]);
    world.ca = scope.file('ca.pem', world.certificate.cert);
    const [elite, anonymous, transparent, socks] = await Promise.all([
      scope.own(tinyproxy({ exit: EXITS.elite, config: ['DisableViaHeader Yes', ...KEEPS_LOGINS] })),
      scope.own(tinyproxy({ exit: EXITS.anonymous })),
      scope.own(squid({ exit: EXITS.transparent })),
      scope.own(microsocks({ exit: EXITS.socks })),
    ]);
    world.honest = { elite, anonymous, transparent, socks };
  });

  /** Gives the results, and the warnings that a user would have seen. */
  async function check(proxies: string[], options) {
    const warnings = [];
    const log = {
      info: () => {},
      warn: (_facts, text) => warnings.push(text),
      error: (_facts, text) => warnings.push(text),
    };
    return { results: await checkAll(proxies, { ca: world.ca, log, ...options }), warnings };
  }

  /** Checks named proxies, and gives one line for each name. */
  async function summaries(options, proxies = world.honest) {
    const list = Object.entries(proxies).map(
      ([name, { address }]) => `${name === 'socks' ? 'socks5' : 'http'}://${address}`,
    );
    const { results } = await check(list, options);
    const nameOf = ({ port }) => Object.keys(proxies).find((name) => proxies[name].port === port);
    return Object.fromEntries(results.map((result) => [nameOf(result), summaryOf(result)]));
  }
  return world;
}

function summaryOf(result) {
  if (result.status !== 'ok') return `${verdictOf(result)}: ${result.detail}`;
  return `ok ${result.anonymity} ${result.exitIp}${result.rotating ? ' rotating' : ''}`;
}

/** A `trouble` that answers in the judge's place, when `applies` says so. */
export function answers(status, applies, { headers = {}, body = 'Sorry' } = {}) {
  return (request, response) => applies(request) && response.writeHead(status, headers).end(body);
}

export const isProxied = (request) => request.socket.remoteAddress !== US;
export const isChrome = (request) => /Chrome\//.test(request.headers['user-agent']);
