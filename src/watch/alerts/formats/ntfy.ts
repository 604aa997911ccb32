import { fit, type AlertFormat } from '../message.js';

/** From 4,096 bytes on, ntfy turns a message into an attachment. */
const MAX_BYTES = 4095;

export const ntfy: AlertFormat = {
  post: ({ message }) => ({
    headers: { 'content-type': 'text/plain; charset=utf-8', title: `proxybus: ${message.type}` },
    body: fit(message.text, MAX_BYTES, undefined, (piece) => Buffer.byteLength(piece)),
  }),
};
