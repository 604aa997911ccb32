// What both drivers must do, with a real Chrome.
import { afterEach, beforeAll, describe, expect } from 'vitest';
import { selfSigned } from '../../../src/judge-server/certificate.js';
import { testJudge } from '../../support/judge.js';
import { useScope } from '../../support/scope.js';
import { testAuthority } from '../authority.js';
import { scriptedProxy } from '../proxies.js';
import { loadPages, NEVER, replyPage, sitePage, smallPage, visitOf } from '../visits.js';
import { failingProxies } from './failing.js';
import { hostileProxies } from './hostile.js';
import { isolation } from './isolation.js';
import { workingProxies } from './working.js';

/** `makeDriver(options, tuning)` gives a driver that has not been started. */
export function driverContract(makeDriver) {
  const shared = useScope('all');
  const { own, folder } = useScope();
  const lab = {
    own,
    folder,
    makeDriver,
    visit: (server, options?) => loadPages(lab.driver, visitOf(lab.judge, server, options), NEVER),
    scripted: (options?) => own(scriptedProxy(lab.judge, options)),
    bothPages: () => [sitePage(lab.judge.url), smallPage(lab.judge.tlsUrl)],
    bothReplies: () => [replyPage(lab.judge.url), replyPage(lab.judge.tlsUrl)],
  };

  beforeAll(async () => {
    lab.judge = await shared.own(testJudge());
    lab.proxyCertificate = await selfSigned(['proxy.test']);
    lab.authority = await testAuthority();
    const ca = lab.authority.cert + lab.proxyCertificate.cert + lab.judge.certificate.cert;
    lab.driver = await shared.own(makeDriver({ ca }));
    await lab.driver.start();
  });

  afterEach(() => {
    const requests = lab.judge.requests.splice(0);
    expect(requests.filter(({ address, part }) => address === '127.0.0.1' && part !== 'stun')).toEqual([]);
  });

  describe('working proxies', () => workingProxies(lab));
  describe('failing proxies', () => failingProxies(lab));
  describe('hostile proxies', () => hostileProxies(lab));
  describe('isolation', () => isolation(lab));
}
