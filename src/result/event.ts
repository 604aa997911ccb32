// Something that changed, as the API, the terminal and the panel show it.
import * as z from 'zod';

const text = z.string().optional();

export const changeEvent = z.object({
  id: z.number(),
  at: z.string(),
  type: z.enum([
    'added',
    'retired',
    'down',
    'up',
    'unsafe',
    'anonymity',
    'country',
    'exit',
    'source-failed',
    'alert',
    'blind',
    'resolved',
  ]),
  group: text,
  proxy: text.describe('With its password masked.'),
  proxyId: z.number().optional().describe("The proxy's `id` in the history."),
  label: text.describe('The name or note that the list gave the proxy.'),
  from: text,
  to: text,
  detail: text.describe('The cause, in words.'),
});

export type ChangeEvent = z.infer<typeof changeEvent>;

/** What an event says besides its type and its subject. */
export function describeEvent({ type, from, to, detail }: ChangeEvent): string {
  const isNewValue = type === 'anonymity' || type === 'country' || type === 'exit';
  return isNewValue ? `${from ?? ''} → ${to ?? ''}` : (detail ?? '');
}
