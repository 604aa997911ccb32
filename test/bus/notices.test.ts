import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { QueueAdmin } from '../../src/bus/beanstalk/admin.js';
import { NOTICE_PREFIX, showNotice } from '../../src/bus/beanstalk/notices.js';
import { Connection } from '../../src/bus/beanstalk/queue-connection.js';
import { useScope } from '../support/scope.js';
import { beanstalkd } from '../support/servers.js';

const { own } = useScope();
const noticesOn = (server) => QueueAdmin.use(server, (admin) => admin.notices('test'));

function show(server, read) {
  const over = new AbortController();
  const showing = showNotice(server, 'test', read, over.signal);
  return own({ close: () => (over.abort(), showing) });
}

it('shows any text, follows changes and restarts, and ends with its sender', async () => {
  const server = await own(beanstalkd());
  let content = { text: `é\r\nquit ${randomBytes(2000).toString('hex')}` };
  const senders = [await show(server, () => content), await show(server, () => content)];
  await expect.poll(() => noticesOn(server)).toEqual([{ content, senders: 2 }]);
  expect(await QueueAdmin.use(server, (admin) => admin.tubes())).toEqual([]);

  content = { text: 'short' };
  await senders[0].close();
  await expect.poll(() => noticesOn(server)).toEqual([{ content, senders: 1 }]);
  await server.stop().then(server.start);
  await expect.poll(() => noticesOn(server)).toEqual([{ content, senders: 1 }]);
  await senders[1].close();
  await expect.poll(() => noticesOn(server)).toEqual([]);
});

it('ignores a notice that is damaged, or that its sender no longer renews', async () => {
  const server = await own(beanstalkd());
  const sender = await show(server, () => ({ frozen: true }));
  await expect.poll(() => noticesOn(server)).toHaveLength(1);

  const other = await own(Connection.open(server));
  const [tube] = (await other.send('list-tubes')).body.toString().match(/proxybus\.notice\.[\w.-]+/);
  const damaged = `${NOTICE_PREFIX}test.abc.0.junk`;
  for (const line of [`watch ${tube}`, `watch ${damaged}`, `pause-tube ${damaged} 60`]) await other.send(line);
  await sender.close();
  await other.send(`pause-tube ${tube} 1`);
  await expect.poll(() => noticesOn(server)).toEqual([]);
});
