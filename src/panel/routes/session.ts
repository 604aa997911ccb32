import { formatEndpoint } from '../../common/endpoint.js';
import { tubesOf } from '../../pipeline/route.js';
import type { Context } from '../context.js';
import type { Guard } from '../guard.js';
import { readBody, Refusal, route, type Route } from '../api-route.js';
import * as shapes from '../shapes.js';
import { MAX_UPLOAD_BYTES } from './upload.js';

const MAX_TOKEN_BYTES = 4096;

export function sessionRoutes({ settings, queue }: Context, guard: Guard): Route[] {
  const { readOnly, stages, token, viewToken, vnc } = settings;
  const setup = { stages: tubesOf(stages), queue: formatEndpoint(queue), vnc: !!vnc, maxUploadBytes: MAX_UPLOAD_BYTES };
  return [
    route({
      method: 'GET',
      path: '/api/session',
      about: 'Whether the caller is signed in and, if so, how the panel is set up',
      open: true,
      answer: shapes.session,
      async handle({ request }) {
        const role = await guard.roleOf(request);
        const rights = { readOnly: readOnly || role !== 'owner', passwords: role === 'owner' };
        return { signedIn: role !== null, needsToken: token !== undefined, setup: role && { ...setup, ...rights } };
      },
    }),
    route({
      method: 'POST',
      path: '/api/session',
      about: 'Trades the token for a cookie, which a page can send with WebSockets and downloads',
      open: true,
      body: { about: 'The token', maxBytes: MAX_TOKEN_BYTES },
      answer: shapes.done,
      async handle({ request, reply }) {
        const sent = Buffer.concat(await readBody(request, MAX_TOKEN_BYTES, 'send the token alone')).toString();
        // A pasted token often brings a space or a line break along.
        const given = [token, viewToken].some((known) => known?.trim() !== known) ? sent : sent.trim();
        if (!(await guard.roleOfToken(given, request.ip))) throw new Refusal(401, 'that is not the token');
        reply.header('set-cookie', guard.cookie(given, request.headers));
        return { done: true as const };
      },
    }),
    route({
      method: 'DELETE',
      path: '/api/session',
      about: 'Ends the session of the cookie',
      open: true,
      answer: shapes.done,
      async handle({ request, reply }) {
        await guard.signOut(request);
        reply.header('set-cookie', guard.cookie(null, request.headers));
        return { done: true as const };
      },
    }),
  ];
}
