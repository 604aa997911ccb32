import * as z from 'zod';
import { formatEndpoint } from '../../common/endpoint.js';
import type { Context } from '../context.js';
import type { Guard } from '../guard.js';
import { bodyOf, Refusal, route, type Route } from '../route.js';
import * as shapes from '../shapes.js';
import { MAX_UPLOAD_BYTES } from './upload.js';

const done = z.object({ done: z.literal(true) });

export function sessionRoutes({ settings, queue }: Context, guard: Guard): Route[] {
  const { readOnly, stages, token, vnc } = settings;
  const setup = { readOnly, stages, queue: formatEndpoint(queue), vnc: !!vnc, maxUploadBytes: MAX_UPLOAD_BYTES };
  return [
    route({
      method: 'GET',
      path: '/api/session',
      about: 'Whether the caller is signed in and, if so, how the panel is set up',
      open: true,
      answer: shapes.session,
      handle({ request }) {
        const signedIn = guard.isSignedIn(request.headers);
        return { signedIn, needsToken: token !== undefined, setup: signedIn ? setup : null };
      },
    }),
    route({
      method: 'POST',
      path: '/api/session',
      about: 'Trades the token for a cookie, which a page can send with WebSockets and downloads',
      open: true,
      body: { about: 'The token', maxBytes: 4096 },
      answer: done,
      handle({ request, reply }) {
        if (!guard.isToken(bodyOf(request).toString())) throw new Refusal(401, 'that is not the token');
        reply.header('set-cookie', guard.cookie(true, request.headers));
        return { done: true as const };
      },
    }),
    route({
      method: 'DELETE',
      path: '/api/session',
      about: 'Takes the cookie back',
      open: true,
      answer: done,
      handle({ request, reply }) {
        reply.header('set-cookie', guard.cookie(false, request.headers));
        return { done: true as const };
      },
    }),
  ];
}
