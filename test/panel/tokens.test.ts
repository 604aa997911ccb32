import { beforeAll, describe, expect, it } from 'vitest';
import { openHistory } from '../../src/history/index.js';
import { finished } from '../history/records.js';
import { putRaw } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd } from '../support/servers.js';
import { operationsIn, testPanel } from './panel.js';

const { own, folder } = useScope('all');
const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });
let data, queue;

beforeAll(async () => {
  [data, queue] = [folder(), await own(beanstalkd())];
  const envelope = finished(1, 'ok', { user: 'ann', pass: 'hunter2' });
  (await own(openHistory(data))).record([envelope]);
  await putRaw(queue, 'errors', envelope);
});

describe('the view token', () => {
  it.each(['a bearer', 'a cookie'])('as %s opens every read that holds no password, and nothing else', async (kind) => {
    const { send } = await own(testPanel({ data, queue, token: 'owner', viewToken: 'viewer' }));
    const [cookie] = (await send('POST', 'api/session', { body: 'viewer' })).headers['set-cookie'][0].split(';');
    const viewer = kind === 'a cookie' ? { headers: { cookie } } : bearer('viewer');
    const operations = operationsIn((await send('GET', 'api/openapi.json', viewer)).json);

    for (const { name, method, path } of operations.filter(({ path }) => path !== 'api/session')) {
      const isSecret = method === 'GET' && (await send(method, path, bearer('owner'))).text.includes('hunter2');
      const { status, text } = await send(method, path, viewer);
      expect([status === 403, text.includes('hunter2')], name).toEqual([method !== 'GET' || isSecret, false]);
    }
    expect((await send('GET', 'api/session', viewer)).json.setup).toMatchObject({ readOnly: true, passwords: false });
  });

  it.each([undefined, 'same'])('is refused beside the token %s', async (token) => {
    await expect(testPanel({ data, token, viewToken: 'same' })).rejects.toThrow('needs a different --token');
  });
});

describe('wrong tokens', () => {
  const WAYS = {
    bearer: ({ send }, token) => send('GET', 'api/proxies', bearer(token)),
    'sign-in': ({ send }, body) => send('POST', 'api/session', { body }),
    cookie: ({ send, port }, token) =>
      send('GET', 'api/proxies', { headers: { cookie: `proxybus-${port}=99999999999.${token}` } }),
  };

  it.concurrent.each(Object.keys(WAYS))('by %s are turned away, and the right one works again later', async (way) => {
    const panel = await own(testPanel({ data, queue, token: 'owner' }));
    const answers = await Promise.all(Array.from({ length: 60 }, (_, index) => WAYS[way](panel, `wrong${index}`)));

    expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([401, 429]));
    expect(answers.find(({ status }) => status === 429).headers['retry-after']).toMatch(/^[1-9]$/);
    expect((await panel.send('GET', 'healthz')).status).toBe(200);
    await expect.poll(async () => (await WAYS.bearer(panel, 'owner')).status).toBe(200);
  });

  it('are all that counts: right ones and requests with none are never turned away', async () => {
    const panel = await own(testPanel({ data, queue, token: 'owner' }));
    const both = () => [WAYS.bearer(panel, 'owner'), panel.send('GET', 'api/proxies')];
    const answers = await Promise.all(Array.from({ length: 30 }, both).flat());
    expect(answers.map(({ status }) => status)).toEqual(Array(30).fill([200, 401]).flat());
  });
});

it('signing out ends that session and its WebSockets, for a restarted panel too, and no other session', async () => {
  const data = folder();
  const [panel, restarted] = [
    await own(testPanel({ data, token: 'owner' })),
    await own(testPanel({ data, token: 'owner' })),
  ];
  const host = '127.0.0.1:8080';
  const signIn = async () => {
    const { headers } = await panel.send('POST', 'api/session', { body: 'owner', headers: { host } });
    return { host, cookie: headers['set-cookie'][0].split(';')[0] };
  };
  const [ended, other] = [await signIn(), await signIn()];
  const live = await panel.connect('api/live', ended);
  const exportStatus = async ({ send }, headers) => (await send('GET', 'api/export', { headers })).status;
  expect([live.status, await exportStatus(restarted, ended)]).toEqual([101, 200]);

  await panel.send('DELETE', 'api/session', { headers: ended });
  await live.closed;
  expect([
    await exportStatus(panel, ended),
    await exportStatus(restarted, ended),
    await exportStatus(panel, other),
  ]).toEqual([401, 401, 200]);
});
