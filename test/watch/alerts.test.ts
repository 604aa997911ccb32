import { Webhook } from 'standardwebhooks';
import { describe, expect, it, vi } from 'vitest';
import { silentLog } from '../../src/common/log.js';
import { readWatchList } from '../../src/settings/watch-list.js';
import { Alerter } from '../../src/watch/alerts/alerter.js';
import { mute } from '../../src/watch/alerts/mutes.js';
import { keepDelivering, letterOf, Outbox } from '../../src/watch/alerts/outbox.js';
import { rulesOf } from '../../src/watch/alerts/rule.js';
import { send } from '../../src/watch/alerts/send.js';
import { alertViews } from '../../src/watch/alerts/views.js';
import { MINUTE } from '../history/records.js';
import { useScope } from '../support/scope.js';
import { HOUR, listed, receiver, useFakeDate, watchedHistory } from './support.js';

const { own, folder } = useScope();
const RULE = { group: 'acme', expect: ['ok>=90%', 'unsafe=0'], for: '10m', notify: 'http://127.0.0.1:1/T0K3N' };
const rulesFor = (...changes) =>
  rulesOf(readWatchList({ alerts: changes.map((change) => ({ ...RULE, ...change })) }, {}).alerts);

describe('a rule', () => {
  useFakeDate();
  const oneDead = (port) => (port === 1 ? 'dead' : 'ok');

  async function watching(...changes) {
    const watched = await watchedHistory(own, folder(), [1, 2], { heartbeat: MINUTE });
    const rules = rulesFor(...(changes.length > 0 ? changes : [{}]));
    let alerter;
    const restart = () =>
      (alerter = new Alerter(rules, watched.history, { log: silentLog, graceMs: 2 * MINUTE })).enrol();
    /** That many minutes, each with its heartbeats and a look at the rules. */
    const pass = (minutes, find, trouble = null) => {
      for (let minute = 0; minute < minutes; minute++) {
        watched.round(find);
        alerter.look(trouble);
      }
    };
    const messages = () => new Outbox(watched.db).waitingFor(rules[0].address).map(({ letter }) => letter.message);
    restart();
    pass(1, () => 'ok');
    return {
      ...watched,
      pass,
      restart,
      messages,
      types: () => messages().map(({ type }) => type),
      state: () => alertViews(watched.db)[0].state,
    };
  }

  it('tells once when it has failed for its time, and once when it has held as long, whatever restarts between', async () => {
    const { pass, restart, messages, types, state, sync, events } = await watching();
    sync([listed(1, { label: 'shop' }), listed(2)]);
    pass(9, oneDead);
    pass(1, () => 'ok');
    pass(10, oneDead);
    expect([types(), state()]).toEqual([[], 'pending']);
    pass(1, oneDead);
    expect(messages()).toMatchObject([
      {
        type: 'alert',
        group: 'acme',
        expect: 'ok>=90%',
        value: 50,
        text: expect.stringContaining('shop (203.0.113.7:1): dead'),
      },
    ]);
    restart();
    pass(19, oneDead);
    pass(10, () => 'ok');
    expect([types(), state()]).toEqual([['alert'], 'recovering']);
    pass(1, () => 'ok');
    restart();
    pass(30, () => 'ok');
    expect(messages().slice(1)).toMatchObject([
      { type: 'resolved', outageSeconds: 1800, text: expect.stringContaining('after 30 min') },
    ]);
    expect(events('up', 'down').map(({ type }) => type)).toEqual(['alert', 'resolved']);
  });

  it('does not count the time in which proxybus was down', async () => {
    const { pass, restart, types } = await watching();
    pass(2, oneDead);
    vi.setSystemTime(Date.now() + HOUR);
    restart();
    pass(2, oneDead);
    expect(types()).toEqual([]);
  });

  it('reminds, but not while its address has messages waiting', async () => {
    const { db, pass, messages } = await watching({ remind: '20m' });
    pass(60, oneDead);
    expect(messages()).toHaveLength(1);
    db.exec('DELETE FROM outbox');
    pass(1, oneDead);
    expect(messages()).toMatchObject([{ type: 'alert', reminder: true }]);
  });

  it('is silent while muted, and then tells only of an outage that lasts', async () => {
    const { db, pass, types } = await watching();
    mute(db, 'acme', HOUR);
    pass(30, oneDead);
    pass(15, () => 'ok');
    pass(14, oneDead);
    expect(types()).toEqual([]);
    pass(2, oneDead);
    expect(types()).toEqual(['alert']);
  });

  it.each([
    ['the workers say that they cannot check', 'every judge is down'],
    ['no verdict comes', null],
  ])('blames no vendor while %s, and each address hears of that once', async (_name, trouble) => {
    const { pass, types, events } = await watching({}, { expect: 'dead=0' }, { notify: 'http://127.0.0.1:1/other' });
    pass(2, oneDead);
    pass(60, () => 'unknown', trouble);
    expect(types()).toEqual(['blind']);
    pass(11, () => 'ok');
    expect(types()).toEqual(['blind', 'resolved']);
    expect(events('up', 'down').map(({ type }) => type)).toEqual(['blind', 'resolved']);
  });

  it('follows the latency of heartbeats', async () => {
    const { pass, messages } = await watching({ expect: 'latency<500' });
    pass(11, () => ({ latencyMs: 900 }));
    expect(messages()).toMatchObject([{ value: 900 }]);
  });
});

describe('a message', () => {
  const HOSTILE = `<!channel> <@U1> @everyone *bold* [a](b) & ${'é😀'.repeat(3000)}`;
  const letter = letterOf({ at: '2026-11-01T00:00:00.000Z', type: 'alert', group: 'acme', text: HOSTILE });

  async function posted(change, query = '') {
    const to = await own(receiver());
    expect(
      await send(letter, rulesFor({ notify: to.url.replace('//', '//ann:pw@') + query, ...change })[0]),
    ).toBeNull();
    return to.posts[0];
  }

  it("as json is verified by the standard's own library", async () => {
    const secret = `whsec_${Buffer.from('twenty-four bytes or more').toString('base64')}`;
    const { text, headers } = await posted({ secret });
    expect(new Webhook(secret).verify(text, headers)).toEqual(letter.message);
    expect(headers.authorization).toBe(`Basic ${btoa('ann:pw')}`);
  });

  it('for Slack stays text, within the limit', async () => {
    const { json } = await posted({ format: 'slack' });
    expect(json).toEqual({
      mrkdwn: false,
      text: expect.stringMatching(/^&lt;!channel&gt; &lt;@\u200bU1&gt; @\u200beveryone .* &amp; é/),
    });
    expect([json.text.length <= 4000, json.text.isWellFormed()]).toEqual([true, true]);
  });

  it('for Discord mentions no one, within the limit', async () => {
    const { json, url } = await posted({ format: 'discord' });
    expect(json).toMatchObject({
      allowed_mentions: { parse: [] },
      content: expect.stringContaining('\\*bold\\* \\[a\\](b)'),
    });
    expect([json.content.length <= 2000, url]).toEqual([true, '/hook/T0K3N?wait=true']);
  });

  it('for Telegram names the chat and has no markup, within the limit', async () => {
    const { json } = await posted({ format: 'telegram' }, '?chat_id=-100');
    expect(json).toEqual({
      chat_id: '-100',
      text: expect.not.stringContaining('@everyone'),
      link_preview_options: { is_disabled: true },
    });
    expect(json.text.length).toBeLessThanOrEqual(4096);
  });

  it('for ntfy is plain text, within the limit in bytes', async () => {
    const { text } = await posted({ format: 'ntfy' });
    expect([text.slice(0, 10), Buffer.byteLength(text) < 4096]).toEqual(['<!channel>', true]);
  });

  it.each([
    ['slack', { 'retry-after': '7' }, ''],
    ['discord', {}, '{"retry_after": 7.0}'],
    ['telegram', {}, '{"ok": false, "parameters": {"retry_after": 7}}'],
  ])('waits for as long as %s asks', async (format, headers, body) => {
    const to = await own(receiver());
    to.answer = (response) => response.writeHead(429, headers).end(body);
    expect(await send(letter, rulesFor({ notify: `${to.url}?chat_id=1`, format })[0])).toEqual({
      error: 'it answered with status 429',
      waitMs: 7000,
    });
  });

  it('is retried in order until it is taken, and follows no redirect', async () => {
    const [to, elsewhere, { db }] = [
      await own(receiver()),
      await own(receiver()),
      await watchedHistory(own, folder(), []),
    ];
    to.answer = (response) => response.writeHead(307, { location: elsewhere.url }).end();
    const [[rule], outbox, stop] = [rulesFor({ notify: to.url }), new Outbox(db), new AbortController()];
    for (const type of ['alert', 'resolved']) outbox.add(rule.address, { type, text: type });
    const ids = outbox.waitingFor(rule.address).map(({ letter }) => letter.id);
    const running = keepDelivering(rule, db, silentLog, stop.signal);
    await own({ close: () => (stop.abort(), running) });
    await expect.poll(() => to.refused).toBe(2);
    to.answer = null;
    await expect.poll(() => outbox.waitingFor(rule.address)).toEqual([]);
    expect([to.posts.map(({ headers }) => headers['webhook-id']), elsewhere.posts]).toEqual([ids, []]);
  });
});
