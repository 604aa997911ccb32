// The SOCKS handshakes. The `socks` package reports a refusal and a peer that is no SOCKS server alike, as text.
import { isIP, isIPv4 } from 'node:net';
import ipaddr from 'ipaddr.js';
import type { Endpoint } from '../common/endpoint.js';
import { notSpeaking, ProxyFailure } from './failure.js';
import type { Proxy } from './proxy.js';
import type { Wire } from './wire.js';

type Login = Pick<Proxy, 'user' | 'pass'>;

const CONNECT = 1;
const METHOD = { none: 0, login: 2 };
const ADDRESS = { v4: 1, name: 3, v6: 4 };
const CERTAIN = { certain: true };

/** SOCKS4 for an IPv4 target, else SOCKS4a. It has no password, so the user name alone is sent. */
export async function socks4Connect(wire: Wire, target: Endpoint, { user }: Login, onSpoke: () => void): Promise<void> {
  const ending = (text: string) => Buffer.from(`${text.replaceAll('\0', '')}\0`);
  const where = isIPv4(target.host)
    ? [bytesOf(target.host), ending(user ?? '')]
    : [bytesOf('0.0.0.1'), ending(user ?? ''), ending(target.host)];
  wire.write(Buffer.concat([Buffer.of(4, CONNECT), portBytes(target.port), ...where]));

  // The reply's version is 0, though some servers send 4.
  const [version] = await wire.fill(1);
  if (version !== 0 && version !== 4) throw notSpeaking('SOCKS4', wire.unread);
  const [, code = 0] = await wire.fill(2);
  if (code < 90 || code > 93) throw notSpeaking('SOCKS4', wire.unread);
  onSpoke();
  if (code === 91) throw new ProxyFailure('denied', 'it rejected the SOCKS4 request');
  if (code > 91) throw new ProxyFailure('auth', 'it does not accept the SOCKS4 user', CERTAIN);
  await wire.read(8);
}

/** RFC 1928's greeting, and RFC 1929's login if the server asks for it. */
export async function socks5Greet(wire: Wire, { user, pass }: Login, onSpoke: () => void): Promise<void> {
  const hasLogin = user !== null || pass !== null;
  wire.write(hasLogin ? Buffer.of(5, 2, METHOD.none, METHOD.login) : Buffer.of(5, 1, METHOD.none));
  if ((await wire.fill(1))[0] !== 5) throw notSpeaking('SOCKS5', wire.unread);
  const [, method] = await wire.fill(2);
  if (method !== METHOD.none && method !== METHOD.login && method !== 0xff) throw notSpeaking('SOCKS5', wire.unread);
  wire.take(2);
  onSpoke();
  if (method === METHOD.none) return;
  if (!hasLogin) throw new ProxyFailure('auth', 'it asks for a login, and the list gives none', CERTAIN);
  if (method !== METHOD.login) throw new ProxyFailure('auth', 'it accepts no login by user name and password', CERTAIN);

  const fields = [user ?? '', pass ?? ''];
  if (fields.some((field) => Buffer.byteLength(field) > 255)) {
    throw new ProxyFailure('auth', 'SOCKS5 cannot carry a user name or password of over 255 bytes', CERTAIN);
  }
  wire.write(Buffer.concat([Buffer.of(1), ...fields.map(counted)]));
  if ((await wire.read(2))[1] !== 0) throw new ProxyFailure('auth', 'it rejected the login', CERTAIN);
}

export async function socks5Connect(wire: Wire, { host, port }: Endpoint): Promise<void> {
  const family = isIP(host);
  const where = family
    ? [Buffer.of(family === 4 ? ADDRESS.v4 : ADDRESS.v6), bytesOf(host)]
    : [Buffer.of(ADDRESS.name), counted(host)];
  wire.write(Buffer.concat([Buffer.of(5, CONNECT, 0), ...where, portBytes(port)]));

  const [version, code = 0] = await wire.fill(2);
  if (version !== 5) throw notSpeaking('SOCKS5', wire.unread);
  if (code === 2) throw new ProxyFailure('denied', 'its rules forbid the connection (SOCKS5 reply 2)', CERTAIN);
  if (code === 7 || code === 8)
    throw new ProxyFailure('denied', `it does not support the request (SOCKS5 reply ${code})`);
  if (code !== 0)
    throw new ProxyFailure(code === 6 ? 'timeout' : 'reset', `it could not reach the judge (SOCKS5 reply ${code})`, {
      upstream: true,
    });

  const [, , , type, nameLength = 0] = await wire.fill(5);
  await wire.read(4 + (type === ADDRESS.v6 ? 16 : type === ADDRESS.name ? 1 + nameLength : 4) + 2);
}

function bytesOf(address: string): Buffer {
  return Buffer.from(ipaddr.parse(address).toByteArray());
}

function portBytes(port: number): Buffer {
  return Buffer.of(port >> 8, port & 0xff);
}

function counted(text: string): Buffer {
  return Buffer.concat([Buffer.of(Buffer.byteLength(text)), Buffer.from(text)]);
}
