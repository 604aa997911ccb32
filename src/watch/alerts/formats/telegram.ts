import { isRecord } from '../../../common/json.js';
import { fit, withoutMentions, type AlertFormat } from '../message.js';

const MAX_LENGTH = 4096;

/** With no `parse_mode`, the text has no markup. */
export const telegram: AlertFormat = {
  post: ({ message }, { notify }) => ({
    body: {
      chat_id: new URL(notify).searchParams.get('chat_id'),
      text: fit(withoutMentions(message.text), MAX_LENGTH),
      link_preview_options: { is_disabled: true },
    },
  }),
  retryAfter: ({ parameters }) => (isRecord(parameters) ? parameters.retry_after : undefined),
};
