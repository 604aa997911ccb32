import { fit, withoutMentions, type AlertFormat } from '../message.js';

/** Slack may split a longer text into several messages. */
const MAX_LENGTH = 4000;
/** Mentions and links are written in angle brackets. */
const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };

export const slack: AlertFormat = {
  post: ({ message }) => ({
    body: { text: fit(withoutMentions(message.text), MAX_LENGTH, (char) => ENTITIES[char] ?? char), mrkdwn: false },
  }),
};
