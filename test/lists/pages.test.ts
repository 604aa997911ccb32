import { describe, expect, it } from 'vitest';
import { openLists, parseList } from '../../src/lists/read.js';
import { webServer } from '../support/fakes.js';
import { useScope } from '../support/scope.js';

const { own } = useScope();

async function read(location, options = {}) {
  const [ports, warnings] = [[], []];
  const lists = await openLists([location], { ...options, onWarning: ({ message }) => warnings.push(message) });
  for await (const batch of lists.batches) ports.push(...batch.map(({ port }) => port));
  return { ports, warnings, skipped: lists.counts.skipped };
}

/** `answer` gets the number in `?page=`. */
async function vendor(answer) {
  const requests = [];
  const { address } = await own(
    webServer(
      (request, response) => (
        requests.push(request),
        answer(Number(/page=(\d+)/.exec(request.url)?.[1] ?? 1), response, request)
      ),
    ),
  );
  return { url: `http://${address}/list`, requests };
}

describe('a list in pages', () => {
  it.each([
    ['next', (next) => ({ next })],
    ['next_page_url', (next) => ({ next_page_url: next })],
    ['links.next', (next) => ({ links: { next } })],
    ['_links.next.href', (next) => ({ _links: { next: next && { href: next } } })],
    ['meta.pagination.next', (next) => ({ meta: { pagination: { next } } })],
  ])('is followed through %s, with its headers on every page', async (_name, linked) => {
    const { url, requests } = await vendor((page, response) =>
      response.end(
        JSON.stringify({ ...linked(page < 3 ? `${url}?page=${page + 1}` : null), data: [`203.0.113.7:${page}`] }),
      ),
    );
    expect(await read(url, { headers: { 'x-key': 'k' } })).toEqual({ ports: [1, 2, 3], warnings: [], skipped: 0 });
    expect(requests.map(({ headers }) => headers['x-key'])).toEqual(['k', 'k', 'k']);
  });

  it('is followed through Link headers, and waits when told to', async () => {
    const { url, requests } = await vendor((page, response) => {
      if (requests.length === 2) return response.writeHead(429, { 'retry-after': '0' }).end();
      const link = `<?page=1>; rel="first"; title="a, b"${page < 2 ? ', </list?page=2>; rel="next last"' : ''}`;
      response.writeHead(200, { link }).end(`host,port\n203.0.113.7,${page}\n`);
    });
    expect(await read(url)).toEqual({ ports: [1, 2], warnings: [], skipped: 0 });
  });

  it.each([
    ['goes round in a circle', (page) => (page % 2) + 1, 3, 'already read'],
    ['never ends', (page) => page + 1, 1000, 'first 1,000 pages'],
  ])('ends with a warning if it %s', async (_name, after, fetched, warning) => {
    const { url, requests } = await vendor((page, response) =>
      response.writeHead(200, { link: `<?page=${after(page)}>; rel=next` }).end(`203.0.113.7:${page}`),
    );
    expect((await read(url)).warnings).toEqual([expect.stringContaining(warning)]);
    expect(requests).toHaveLength(fetched);
  });

  it('gets a warning if it is a file', async () => {
    const { proxies, skipped, warnings } = await parseList(
      '{"next": "https://acme.example/?page=2", "results": ["203.0.113.7:1"]}',
    );
    expect([proxies.length, skipped, warnings]).toMatchObject([
      1,
      [],
      [{ message: expect.stringContaining('next page') }],
    ]);
  });
});

it("sends a list's headers and login to no other origin: not by a link, a redirect or an exclude list", async () => {
  const other = await vendor((_page, response) => response.end('203.0.113.7:9'));
  const linking = await vendor((_page, response) =>
    response.writeHead(200, { link: `<${other.url}>; rel=next` }).end('203.0.113.7:1'),
  );
  const moved = await vendor((_page, response) => response.writeHead(302, { location: other.url }).end());
  const options = { headers: { 'x-key': 'k3y' } };
  expect(await read(linking.url, { ...options, exclude: [other.url] })).toMatchObject({
    ports: [1],
    warnings: [expect.stringContaining('another origin')],
  });
  expect((await read(moved.url.replace('//', '//ann:k3y@'), options)).ports).toEqual([9]);
  expect(moved.requests[0].headers).toMatchObject({ 'x-key': 'k3y', authorization: expect.stringMatching(/^Basic /) });
  expect(other.requests.map(({ headers }) => headers['x-key'] ?? headers.authorization)).toEqual([
    undefined,
    undefined,
  ]);
});

it.each([
  ['name,host,port,note\nshop,203.0.113.7,1,paid', 'paid · shop'],
  ['[{"host": "203.0.113.7", "port": 1, "label": "shop"}]', 'shop'],
  ['203.0.113.7:1 # shop one', 'shop one'],
  ['socks5://203.0.113.7:1#shop%20one', 'shop one'],
  ['203.0.113.7:1{shop one}', 'shop one'],
  ['ann:s3cret@203.0.113.7:1 # was s3cret, see https://acme.example/k3y', 'was ***, see'],
])('keeps the label of %j', async (text, label) => {
  expect((await parseList(text, { labels: true })).proxies).toMatchObject([{ port: 1, label }]);
});
