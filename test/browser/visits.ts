import { randomUUID } from 'node:crypto';
import { sitePath } from '../../src/judge/protocol.js';
import { SITE } from '../../src/judge-server/site/site.js';

export const NEVER = new AbortController().signal;
export const ODD_LOGIN = { user: 'änn @#%/', pass: 'p@ss: #1 %41/ü€"\\' };

/** One URL and no parts, as with another judge than ours. Whatever its host, it stands for 127.0.0.1. */
export function replyPage(url: string) {
  const { protocol, hostname, port, host } = new URL(url);
  const target = { tls: protocol === 'https:', host: hostname, port: Number(port), authority: host };
  return { target: { ...target, address: '127.0.0.1' }, document: url };
}

/** The page of the test site, with its parts. */
export function sitePage(url: string) {
  const nonce = randomUUID();
  const at = (part) => url + sitePath(nonce, SITE[part].name);
  const parts = { script: at('script'), style: at('style'), image: at('image'), reply: `${url}?fresh=${nonce}` };
  return { ...replyPage(url), document: at('page'), ...parts, socket: url };
}

/** The small page that every version of our judge serves. */
export function smallPage(url: string) {
  const parts = { script: `${url}?part=script`, image: `${url}?part=image`, reply: `${url}?fresh=${randomUUID()}` };
  return { ...replyPage(url), document: `${url}?part=page`, ...parts, socket: url };
}

/** A visit through `server`. Unless `pages` says otherwise, it only asks for the judge's reply. */
export function visitOf(
  judge,
  server,
  { scheme = 'http', user = null, pass = null, host = server.host, ...rest } = {},
) {
  const { pages = [replyPage(judge.url)] } = rest;
  return {
    proxy: { scheme, host, port: server.port, user, pass },
    address: server.host,
    timezone: null,
    stun: null,
    timeoutMs: 60_000,
    socksTarget: 'name',
    pages,
    targets: pages.map(({ target }) => target),
    ...rest,
  };
}

/** Has a driver load each page with its parts. `tries` stands in for the plan, which asks again after a failure. */
export function loadPages(driver, visit, signal = NEVER) {
  const { timeoutMs, tries = 1 } = visit;
  const until = async (attempt, isGood) => {
    let outcome = await attempt();
    for (let tried = 1; tried < tries && !isGood(outcome); tried++) outcome = await attempt();
    return outcome;
  };

  return driver.visit(visit, signal, async (page) => {
    const report = { pages: [], webrtcAddresses: null };
    for (const plan of visit.pages) {
      const fetched = [];
      const request = (url, share = 1) => ({ target: plan.target, url, timeoutMs: timeoutMs * share });
      const fetch = async (resource) => {
        const one = await page.fetch(resource, request(plan[resource], resource === 'document' ? 1 : 1 / 3));
        return fetched[fetched.push({ url: plan[resource], ...one }) - 1];
      };
      const load = (resource) =>
        until(
          () => fetch(resource),
          ({ end }) => end.status === 200,
        );

      const { zone } = await load('document');
      for (const part of ['reply', 'style', 'script', 'image']) if (zone && plan[part]) await load(part);
      const echo =
        zone &&
        plan.socket &&
        (await until(
          () => page.echo(request(plan.socket)),
          (end) => end === 'echoed',
        ));
      report.pages.push({ fetched, seen: zone ? { ...zone, websocket: echo ? echo === 'echoed' : null } : null });
      if (zone) report.webrtcAddresses ??= await page.webrtcAddresses();
    }
    return { ...report, bytes: page.bytes };
  });
}

/** The address that the judge saw, or else how the page ended, so that a failed assertion shows why. */
export function exitOf(report, page = 0) {
  const { fetched } = report.pages[page];
  const reply = fetched.find(({ end }) => end.headers?.get('content-type') === 'application/json');
  return reply ? JSON.parse(reply.end.body).origin : fetched.at(-1).end;
}

/** How each page's last request ended. */
export function lastEnds(report) {
  return report.pages.map(({ fetched }) => fetched.at(-1).end);
}

/** For each page, the status or the kind of failure of every try. */
export function outcomesOf(report) {
  return report.pages.map(({ fetched }) => fetched.map(({ end }) => end.status ?? end.kind));
}

export function recordingLog() {
  const warnings = [];
  return { warnings, info() {}, error() {}, warn: (_, message) => warnings.push(message) };
}
