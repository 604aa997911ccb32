import { createHmac } from 'node:crypto';
import type { AlertFormat } from '../message.js';

/** With a secret, it is signed as Standard Webhooks describes. */
export const json: AlertFormat = {
  post({ id, message }, { secret }) {
    const body = JSON.stringify(message);
    const timestamp = String(Math.floor(Date.now() / 1000));
    const headers = { 'content-type': 'application/json', 'webhook-id': id, 'webhook-timestamp': timestamp };
    if (secret === undefined) return { headers, body };
    const signature = createHmac('sha256', keyOf(secret)).update(`${id}.${timestamp}.${body}`).digest('base64');
    return { headers: { ...headers, 'webhook-signature': `v1,${signature}` }, body };
  },
};

/** The standard's secrets are base64, after `whsec_`. Any other text is the key as it stands. */
function keyOf(secret: string): Buffer {
  const encoded = secret.replace(/^whsec_/, '');
  const isBase64 = encoded !== secret || (/^[a-z\d+/]+={0,2}$/i.test(secret) && secret.length % 4 === 0);
  return isBase64 ? Buffer.from(encoded, 'base64') : Buffer.from(secret);
}
