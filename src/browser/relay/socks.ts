import { lookup } from 'node:dns/promises';
import { isIP, type Socket } from 'node:net';
import ipaddr from 'ipaddr.js';
import type { Endpoint } from '../../common/endpoint.js';
import { PageError } from '../probe/failures.js';
import type { Login } from '../route.js';

const CONNECT = 1;
const METHOD = { none: 0, password: 2 };
const ADDRESS = { v4: 1, name: 3, v6: 4 };
const SOCKS4_GRANTED = 0x5a;
const SOCKS4_REJECTED = 0x5b;

/** RFC 1928 and RFC 1929. */
export async function socks5(socket: Socket, target: Endpoint, { user, pass }: Login): Promise<void> {
  socket.write(Buffer.from([5, 2, METHOD.none, METHOD.password]));
  const [, method] = await read(socket, 2);
  if (method === METHOD.password) {
    socket.write(Buffer.from([1, ...counted(user), ...counted(pass)]));
    if ((await read(socket, 2))[1] !== 0) throw new PageError('auth', 'the proxy refused the login');
  } else if (method !== METHOD.none) {
    throw new PageError('auth', 'the proxy takes no user name and password');
  }

  const family = isIP(target.host);
  const address = family
    ? [family === 4 ? ADDRESS.v4 : ADDRESS.v6, ...ipaddr.parse(target.host).toByteArray()]
    : [ADDRESS.name, ...counted(target.host)];
  socket.write(Buffer.from([5, CONNECT, 0, ...address, ...portOf(target)]));
  const [, code, , type] = await read(socket, 4);
  if (code !== 0) throw new PageError('denied', `the proxy answered with SOCKS5 code ${String(code)}`);
  const length = type === ADDRESS.name ? (await read(socket, 1)).readUInt8() : type === ADDRESS.v6 ? 16 : 4;
  await read(socket, length + 2);
}

/** Plain SOCKS4, as Chrome speaks it: the judge's name is resolved here. */
export async function socks4(socket: Socket, target: Endpoint, { user }: Login): Promise<void> {
  const { address } = await lookup(target.host, 4);
  if (isIP(address) !== 4) throw new PageError('denied', 'SOCKS4 cannot reach an IPv6 judge');
  const where = [...portOf(target), ...ipaddr.parse(address).toByteArray()];
  socket.write(Buffer.from([4, CONNECT, ...where, ...Buffer.from(user), 0]));
  const [, code] = await read(socket, 8);
  if (code === SOCKS4_GRANTED) return;
  throw new PageError(
    code === SOCKS4_REJECTED ? 'denied' : 'auth',
    `the proxy answered with SOCKS4 code ${String(code)}`,
  );
}

function counted(text: string): number[] {
  const bytes = Buffer.from(text);
  if (bytes.length > 255) throw new PageError('auth', 'SOCKS5 allows at most 255 bytes in a user name or password');
  return [bytes.length, ...bytes];
}

function portOf({ port }: Endpoint): number[] {
  return [port >> 8, port & 0xff];
}

function read(socket: Socket, length: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const attempt = () => {
      const bytes = socket.read(length) as Buffer | null;
      if (!bytes && !socket.destroyed) return;
      socket.off('readable', attempt).off('close', attempt);
      if (bytes?.length === length) resolve(bytes);
      else reject(new PageError('reset', 'the proxy closed the connection during the SOCKS handshake'));
    };
    socket.on('readable', attempt).on('close', attempt);
    attempt();
  });
}
