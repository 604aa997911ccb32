import { fit, type AlertFormat } from '../message.js';

const MAX_LENGTH = 2000;
const MARKDOWN = /[\\*_~`|[\]<]/;
const SUPPRESS_EMBEDS = 4;

export const discord: AlertFormat = {
  post: ({ message }) => ({
    // Without it, Discord answers before it knows whether the message was taken.
    query: { wait: 'true' },
    body: {
      content: fit(message.text, MAX_LENGTH, (char) => char.replace(MARKDOWN, '\\$&')),
      allowed_mentions: { parse: [] },
      flags: SUPPRESS_EMBEDS,
    },
  }),
  retryAfter: (refusal) => refusal.retry_after,
};
