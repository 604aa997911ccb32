import { httpProxy } from '../../support/fakes.js';
import { get } from '../../support/judge.js';

export const MEDDLER_EXIT = '127.0.6.9';
const SCRIPT = '<script src="//ads.example/a.js"></script>';

/** An HTTP proxy that may change each request's `{ url, headers }` and each reply's `{ status, headers, text }`. */
export function meddler({ onRequest = undefined, onReply = undefined, onConnect = undefined }) {
  const forward = async (request, response) => {
    const sent = { url: request.url, headers: { ...request.headers } };
    for (const name of ['proxy-connection', 'proxy-authorization', 'accept-encoding']) delete sent.headers[name];
    onRequest?.(sent);
    const { status, headers, body } = await get(sent.url, { headers: sent.headers, localAddress: MEDDLER_EXIT });
    for (const name of ['connection', 'keep-alive', 'transfer-encoding', 'content-length']) delete headers[name];
    // Latin-1 keeps every byte.
    const reply = { status, headers, text: body.toString('latin1') };
    onReply?.(reply);
    response.writeHead(reply.status, reply.headers).end(reply.text, 'latin1');
  };
  const onGet = (request, response) => void forward(request, response).catch(() => response.destroy());
  return httpProxy({ exit: MEDDLER_EXIT, onGet, onConnect });
}

export function injectIntoHtml(reply) {
  if (reply.headers['content-type']?.startsWith('text/html'))
    reply.text = reply.text.replace('</body>', `${SCRIPT}</body>`);
}

export function injectIntoScripts(reply) {
  if (reply.headers['content-type']?.includes('javascript')) reply.text += ';steal()';
}

export function refuseConnect(_request, client) {
  client.end('HTTP/1.1 403 Forbidden\r\n\r\n');
}
