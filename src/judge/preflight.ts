import { isRecord } from '../common/json.js';
import type { HttpResponse } from '../proxy/http.js';
import type { Baseline, OurJudge } from './baseline.js';
import { readReply, type Reading } from './reading.js';
import { isSigned, SESSION_HEADER } from './signature.js';

/** Makes a direct request for the reply, or for a part of the test page. Rejects unless the status is 200. */
export type AskDirectly = (part?: string) => Promise<HttpResponse & { nonce: string }>;

/** Learns what kind of judge a URL is. Rejects if it is none. */
export async function preflight(ask: AskDirectly): Promise<Baseline> {
  const response = await ask();
  const reading = readReply(response.body);
  if (!reading) throw new Error("its reply does not show the caller's address in a shape that proxybus knows");

  return {
    reading,
    echoes: reading.kind !== 'trace' && response.body.includes(response.nonce),
    echoesQuery: response.body.replaceAll(`(${response.nonce})`, '').includes(response.nonce),
    // The page around an azenv reply may hold a counter or an advert.
    steady: reading.kind !== 'azenv' || readReply((await ask()).body)?.shape === reading.shape,
    ours: await recognise(response, reading, ask),
  };
}

async function recognise(
  { headers, body }: HttpResponse,
  { fields }: Reading,
  ask: AskDirectly,
): Promise<OurJudge | null> {
  const [session, key] = headers.get(SESSION_HEADER)?.split('.') ?? [];
  if (!session || !key || !isSigned(body, key) || !isRecord(fields.proxybus)) return null;

  const twice = async (part: string) => {
    const [first, second] = await Promise.all([ask(part), ask(part)]);
    return first.body === second.body ? first.body : null;
  };
  const [page, script] = await Promise.all([twice('page'), twice('script')]);
  const { stunPort } = fields.proxybus;
  return {
    session,
    key,
    stunPort: typeof stunPort === 'number' ? stunPort : null,
    parts: page && script ? { page, script } : null,
  };
}
