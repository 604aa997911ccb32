import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, it } from 'vitest';
import { get, testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';

const { own } = useScope();
const BINDING_REQUEST = Buffer.concat([Buffer.from('000100002112a442', 'hex'), Buffer.alloc(12, 7)]);

it.each(['127.0.0.1', '127.0.9.9'])(
  'on all addresses, STUN answers from the one that was asked: %s',
  async (address) => {
    const { port } = await own(testJudge({ host: '0.0.0.0' }));
    await get(`http://${address}:${port}/`);
    const socket = await own(createSocket('udp4'));
    await once(socket.bind(0, '127.0.1.1'), 'listening');
    socket.send(BINDING_REQUEST, port, address);
    const [, from] = await once(socket, 'message');
    expect(from).toMatchObject({ address, port });
  },
);
