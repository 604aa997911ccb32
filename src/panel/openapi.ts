import * as z from 'zod';
import { FLAGS, type FlagName } from '../settings/flags.js';
import { route, type Route } from './api-route.js';

const REFUSAL = z.object({ error: z.string() });

/** The route that describes all the others, and itself. */
export function openApiRoute(others: readonly Route[], basePath: string): Route {
  const self: Route = route({
    method: 'GET',
    path: '/api/openapi.json',
    about: 'Every route with its parameters and its answer, as OpenAPI 3.1',
    answer: 'An OpenAPI 3.1 document',
    handle: () => documentOf([...others, self], basePath),
  });
  return self;
}

function documentOf(routes: readonly Route[], basePath: string): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const entry of routes) {
    (paths[entry.path.replace(/:(\w+)/g, '{$1}')] ??= {})[entry.method.toLowerCase()] = operationOf(entry);
  }
  return {
    openapi: '3.1.0',
    info: {
      title: 'proxybus',
      version: '1',
      description: "Passwords are masked, except by pick, a lease, a proxy's URL, the export and the backup.",
    },
    servers: [{ url: basePath || '/' }],
    security: [{ token: [] }],
    paths,
    components: {
      securitySchemes: {
        token: { type: 'http', scheme: 'bearer', description: 'The value of --token or --view-token.' },
      },
      responses: { refusal: { description: 'What failed, and what to do.', content: json(REFUSAL) } },
    },
  };
}

function operationOf(entry: Route): object {
  const { path, about, fields = {}, body, answer, open } = entry;
  const parameters = Object.entries(fields).map(([name, field]) => {
    const inPath = path.split('/').includes(`:${name}`);
    const description = z.globalRegistry.get(field)?.description ?? FLAGS[name as FlagName].about;
    return { name, in: inPath ? 'path' : 'query', required: inPath, description, schema: { type: 'string' } };
  });
  return {
    summary: about,
    parameters,
    security: open && [],
    requestBody: body && {
      required: true,
      description: `${body.about}; at most ${body.maxBytes} bytes.`,
      content: { '*/*': { schema: { type: 'string' } } },
    },
    responses: {
      [entry.connect ? 101 : (entry.status ?? 200)]:
        typeof answer === 'string' ? { description: answer } : { description: about, content: json(answer) },
      default: { $ref: '#/components/responses/refusal' },
    },
  };
}

function json(shape: z.ZodType): object {
  return { 'application/json': { schema: z.toJSONSchema(shape, { io: 'input' }) } };
}
