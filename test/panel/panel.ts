import { once } from 'node:events';
import http from 'node:http';
import WebSocket from 'ws';
import { startPanel } from '../../src/panel/index.js';
import { settingsSchema } from '../../src/settings/schema.js';
import { freePort } from '../support/servers.js';

/** The real panel on a port of its own. Unless `queue` is given, it looks for beanstalkd on a closed port. */
export async function testPanel({ queue = undefined, ...given }) {
  const logged = [];
  const note = (facts, message) => logged.push(JSON.stringify([facts, message]));
  const panel = await startPanel({
    listen: { host: '127.0.0.1', port: 0 },
    settings: settingsSchema.parse({ ...given, queue: queue?.address ?? `127.0.0.1:${await freePort()}` }),
    log: { info: note, warn: note, error: note },
  });
  return { ...panel, ...clientOf(panel.url), logged };
}

/** Over `node:http`, which unlike `fetch` sends any Host and Origin. */
export function clientOf(base: string) {
  async function send(method: string, path: string, { headers = {}, body = undefined } = {}) {
    const request = http.request(new URL(path, base), { method, headers, agent: false }).end(body);
    const [response] = await once(request, 'response');
    request.on('error', () => {});
    const text = Buffer.concat(await response.toArray()).toString();
    const json = /^application\/json/.test(response.headers['content-type'] ?? '') ? JSON.parse(text) : undefined;
    return { status: response.statusCode, headers: response.headers, text, json };
  }

  /** Resolves to the open socket with what it has received, or to the status that refused it. */
  function connect(path: string, headers = {}) {
    const socket = new WebSocket(new URL(path, base.replace('http', 'ws')), { headers });
    const messages = [];
    socket.on('message', (data) => messages.push(data));
    const closed = new Promise((resolve) => socket.on('close', (_code, reason) => resolve(String(reason))));
    return new Promise((resolve, reject) => {
      const link = { socket, messages, closed, close: () => socket.terminate() };
      socket.on('open', () => resolve({ ...link, status: 101 }));
      socket.on('unexpected-response', (_request, { statusCode }) => resolve({ ...link, status: statusCode }));
      socket.on('error', reject);
    });
  }

  return { send, connect, get: async (path: string) => (await send('GET', path)).json };
}

/** Every operation of the OpenAPI document, with its path filled in. */
export function operationsIn({ paths }) {
  return Object.entries(paths).flatMap(([template, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      name: `${method.toUpperCase()} ${template}`,
      method: method.toUpperCase(),
      path: template.slice(1).replace('{id}', '1').replace('{tube}', 'errors').replace('{lease}', 'x'),
      operation,
    })),
  );
}
