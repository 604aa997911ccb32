// Short ways to write a proxy that changes replies.
import { webProxy } from './proxies.js';

export const SCRIPT = '<script src="//ads.example/planted.js"></script>';

export const always = () => true;
export const isHtml = ({ type }) => type.startsWith('text/html');
export const endsIn = (ending: string) => (reply) => reply.path.endsWith(ending);
export const ofType = (type: string) => (reply) => reply.type.includes(type);
export const isOver = (bytes: number) => (reply) => reply.body.length > bytes;

/** Starts a proxy that calls `change(reply, response)` on the replies that `when` picks. */
export function changing(when, change) {
  return (place) => webProxy(place, { onReply: (reply, response) => when(reply) && change(reply, response) });
}

export function replacing(pattern, replacement, when = always) {
  return changing(when, (reply) => (reply.body = reply.body.replace(pattern, replacement)));
}

export function injecting(when) {
  return changing((reply) => isHtml(reply) && when(reply), inject);
}

export function inject(reply) {
  reply.body = reply.body.replace('</body>', `${SCRIPT}</body>`);
}

export function settingHeaders(headers, when = always) {
  return changing(when, (reply) => Object.assign(reply.headers, headers));
}

export function droppingHeader(name: string) {
  return changing(always, (reply) => delete reply.headers[name]);
}

export function answeringInstead(when, status: number, body: string, headers = { 'content-type': 'text/html' }) {
  return changing(when, (reply) => Object.assign(reply, { status, headers, body }));
}

/** Picks only the nth of the replies that `when` picks, counting from 1. */
export function nth(wanted: number, when) {
  let count = 0;
  return (reply) => when(reply) && ++count === wanted;
}
