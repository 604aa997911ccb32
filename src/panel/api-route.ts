import type { FastifyReply, FastifyRequest } from 'fastify';
import type { WebSocket } from '@fastify/websocket';
import * as z from 'zod';
import { UsageError } from '../common/errors.js';
import { clip, grouped } from '../common/text.js';
import { validate } from '../settings/schema.js';

/** An answer other than 200. Its message is shown to the user. */
export class Refusal extends Error {
  override name = 'Refusal';

  constructor(
    readonly statusCode: number,
    message: string,
    readonly headers: Record<string, string> = {},
    /** Further fields of the answer. */
    readonly details: object = {},
  ) {
    super(message);
  }
}

/** What a caller may do. A viewer changes nothing and sees no password. */
export type Role = 'owner' | 'viewer';

export interface Call<Input> {
  input: Input;
  request: FastifyRequest;
  reply: FastifyReply;
}

/** One entry of the table that both the server and the OpenAPI document are made from. */
export interface Route<Fields extends z.ZodRawShape = z.ZodRawShape, Answer = unknown> {
  method: 'GET' | 'POST' | 'DELETE';
  /** With `:name` for each field that is part of the path. */
  path: string;
  about: string;
  /** Path and query parameters. */
  fields?: Fields;
  /** The request's body, which the handler reads with `readBody`, whatever its content type. */
  body?: { about: string; maxBytes: number };
  /** The shape of the JSON, or what is sent in its place. */
  answer: z.ZodType<Answer> | string;
  /** Its status, if not 200. */
  status?: 201;
  /** The token may come as `?token=`, for clients that can send no header. */
  tokenInQuery?: true;
  /** Needs no token, and works in read-only mode. */
  open?: true;
  /** Its answer holds passwords, so the view token does not open it. */
  passwords?: true;
  handle?(call: Call<z.output<z.ZodObject<Fields>>>): NoInfer<Answer> | Promise<NoInfer<Answer>> | FastifyReply;
  connect?(socket: WebSocket, input: z.output<z.ZodObject<Fields>>, role: Role): void;
}

/** Ties a handler's types to its route's fields and answer. */
export function route<Fields extends z.ZodRawShape, Answer = unknown>(entry: Route<Fields, Answer>): Route {
  return entry;
}

/** `max-latency` is read as `maxLatency`. A misspelt filter would select everything, so it is refused. */
export function inputOf({ fields = {} }: Route, { query, params }: FastifyRequest): Record<string, unknown> {
  const camel = (name: string) => name.replace(/[-_]([a-z])/g, (_, letter: string) => letter.toUpperCase());
  const given = Object.entries({ ...(query as object), ...(params as object) }).filter(([, value]) => value !== '');
  const unknown = given.find(([name]) => !Object.hasOwn(fields, camel(name)));
  if (unknown) {
    const known = Object.keys(fields).join(', ') || 'none';
    throw new UsageError(`"${clip(unknown[0], 40)}" is not a parameter of this route, which takes: ${known}`);
  }
  return validate(z.object(fields), Object.fromEntries(given.map(([name, value]) => [camel(name), value])));
}

/** The body in the pieces that it came in. Refuses one of more than `maxBytes` without holding it. */
export async function readBody({ raw }: FastifyRequest, maxBytes: number, remedy: string): Promise<Buffer[]> {
  const tooLarge = new Refusal(413, `the body is over the limit of ${grouped(maxBytes)} bytes: ${remedy}`);
  if (Number(raw.headers['content-length']) > maxBytes) throw tooLarge;
  const pieces: Buffer[] = [];
  let size = 0;
  try {
    for await (const piece of raw.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      if ((size += piece.length) > maxBytes) break;
      pieces.push(piece);
    }
  } catch {
    throw new Refusal(400, 'the connection closed before the whole body had arrived');
  }
  if (size <= maxBytes) return pieces;
  // The rest is discarded, so that a client that is still sending gets to read the answer.
  raw.resume();
  throw tooLarge;
}
