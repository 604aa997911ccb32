import net from 'node:net';
import { beforeAll, describe, expect, it } from 'vitest';
import { rawServer } from '../support/fakes.js';
import { useScope } from '../support/scope.js';
import { freePort } from '../support/servers.js';
import { testPanel } from './panel.js';
import { testScreen } from './screen.js';

const { own, folder } = useScope('all');
const KEY = Buffer.of(4, 1, 0, 0, 0, 0, 0, 0x61);
const CLICK = Buffer.of(5, 1, 0, 9, 0, 9);
const CLIPBOARD = Buffer.of(6, 0, 0, 0, 0, 0, 0, 2, 0x68, 0x69);
const ASK_FOR_PICTURE = Buffer.of(3, 0, 0, 0, 0, 0, 0, 8, 0, 8);
let data, screen;

beforeAll(async () => (screen = await own(testScreen((data = folder())))));

/** What reaches the real server when a viewer types, clicks, pastes and then asks for the picture. */
async function passedOn(path, settings = {}, headers = {}) {
  const chunks = [];
  const tap = await own(
    rawServer((panel) => {
      const server = net.connect(screen.port, screen.host).on('error', () => panel.destroy());
      panel.on('data', (chunk) => chunks.push(chunk)).on('close', () => server.destroy());
      panel.pipe(server).pipe(panel);
    }),
  );
  const { connect } = await own(testPanel({ data, vnc: tap.address, ...settings }));
  const { socket } = await own(connect(path, headers));
  socket.send(Buffer.concat([Buffer.from('RFB 003.008\n'), Buffer.of(1, 1), KEY, CLICK, CLIPBOARD, ASK_FOR_PICTURE]));
  await expect.poll(() => Buffer.concat(chunks).includes(ASK_FOR_PICTURE)).toBe(true);
  return [KEY, CLICK, CLIPBOARD].map((message) => Buffer.concat(chunks).includes(message));
}

describe('the VNC bridge', () => {
  it('passes on no input by default', async () => {
    expect(await passedOn('api/vnc')).toEqual([false, false, false]);
  });

  it('passes it on for a viewer that takes control', async () => {
    expect(await passedOn('api/vnc?control=true')).toEqual([true, true, true]);
  });

  it('gives no control in read-only mode', async () => {
    expect(await passedOn('api/vnc?control=true', { readOnly: true })).toEqual([false, false, false]);
  });

  it('gives no control to the view token', async () => {
    const [tokens, headers] = [{ token: 'a', viewToken: 'b' }, { authorization: 'Bearer b' }];
    expect(await passedOn('api/vnc?control=true', tokens, headers)).toEqual([false, false, false]);
  });

  it('says why there is no picture', async () => {
    const reason = async (settings) =>
      (await own((await own(testPanel({ data, ...settings }))).connect('api/vnc'))).closed;
    expect(await reason({})).toContain('pass --vnc');
    expect(await reason({ vnc: `127.0.0.1:${await freePort()}` })).toContain('ECONNREFUSED');
    expect(await reason({ vnc: screen.address, vncPassword: 'wrong' })).toContain('it refused the password');
    expect(await reason({ vnc: screen.address, data: folder() })).toContain('it needs a password');
  });
});
