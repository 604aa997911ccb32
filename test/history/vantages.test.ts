import { expect, it } from 'vitest';
import { openHistory } from '../../src/history/index.js';
import { Claims } from '../../src/watch/claims.js';
import { useScope } from '../support/scope.js';
import { finished, MINUTE } from './records.js';

const { own, folder } = useScope();
const from = (vantage, status) => finished(1, status, { vantage, sentTo: vantage, ago: 2 * MINUTE });

it('says which vantage gave each verdict on a proxy that any may check', async () => {
  const history = await own(openHistory(folder()));
  history.record([finished(1, 'ok', { vantage: 'berlin', ago: MINUTE }), finished(1, 'dead', { vantage: 'tokyo' })]);
  expect(history.checks(1).map(({ status, vantage }) => `${status} ${vantage}`)).toEqual(['dead tokyo', 'ok berlin']);
});

it('keeps an entry for each vantage that a proxy was sent to, rechecks it from there, and forgets them all', async () => {
  const history = await own(openHistory(folder()));
  const anywhere = finished(1, 'ok', { vantage: 'tokyo', ago: 2 * MINUTE });
  history.record([from('berlin', 'ok'), from('tokyo', 'dead'), anywhere]);
  expect([...history.results({ vantage: ['berlin'] })]).toMatchObject([{ status: 'ok' }]);

  const routes = new Claims(history.db)
    .takeDue(1000, ['curl', 'timezone', 'browser'], 10)
    .map(({ task, replyto }) => [task, ...replyto].join(' '));
  expect(routes.sort()).toEqual([
    'check:curl locate:timezone browse:browser done:history',
    'check:curl.berlin locate:timezone browse:browser.berlin done:history',
    'check:curl.tokyo locate:timezone browse:browser.tokyo done:history',
  ]);
  expect(history.forget(history.find(anywhere.payload))).toBe(3);
});
