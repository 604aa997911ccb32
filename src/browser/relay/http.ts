import http, { type IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { formatEndpoint } from '../../common/endpoint.js';
import { PageError } from '../probe/failures.js';
import type { Login } from '../route.js';
import type { Upstream } from './upstream.js';

/** Asks the HTTP proxy at the other end of `socket` for a tunnel to the judge. */
export async function askForTunnel(
  socket: Socket,
  { judge, login }: Upstream,
  more: http.OutgoingHttpHeaders = {},
): Promise<void> {
  const path = formatEndpoint(judge);
  const headers = { ...more, host: path, ...(login && { 'proxy-authorization': basic(login) }) };
  const { statusCode = 0 } = await send(socket, { method: 'CONNECT', path, headers });
  if (statusCode === 200) return;
  throw (
    loginRefusal(statusCode, login) ?? new PageError('denied', `the proxy answered CONNECT with HTTP ${statusCode}`)
  );
}

export function send(socket: Socket, options: http.RequestOptions): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const cut = () => reject(new PageError('reset', 'the proxy closed the connection without a valid answer'));
    const request = http.request({ ...options, createConnection: () => socket });
    request.on('response', resolve).on('connect', resolve).on('error', cut).on('close', cut).end();
  });
}

/** tinyproxy answers a wrong login with 401. */
export function loginRefusal(status: number | undefined, login: Login | null): PageError | null {
  if (login && (status === 407 || status === 401)) return new PageError('auth', 'the proxy refused the login');
  return status === 407 ? new PageError('auth', 'the proxy asks for a login') : null;
}

export function basic({ user, pass }: Login): string {
  return `Basic ${Buffer.from(`${user}:${pass}`).toString('base64')}`;
}
