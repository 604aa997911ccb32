import { once } from 'node:events';
import { createServer } from 'node:http';
import { dirname } from 'node:path';
import { PassThrough } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { UsageError } from '../../src/common/errors.js';
import { download } from '../../src/lists/input/download.js';
import { openLists, parseList } from '../../src/lists/read.js';
import { plainLines, readAll, show, tempFile } from './helpers.js';

async function refusal(promise) {
  const error = await promise.catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  return error.message;
}

async function serve(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return `127.0.0.1:${server.address().port}`;
}

describe('files', () => {
  test('duplicates are dropped across lists, and skipped lines name their own file', async () => {
    const second = tempFile(gzipSync('ip,port\n192.0.2.1,80\n192.0.2.2,80\n192.0.2.3,0'));
    const skipped = [];
    const result = await readAll([tempFile('192.0.2.1:80'), second], { onSkip: (line) => skipped.push(line) });
    expect(result).toEqual({
      proxies: ['192.0.2.1 80', '192.0.2.2 80'],
      counts: { proxies: 2, duplicates: 1, excluded: 0, skipped: 1 },
    });
    expect(skipped).toMatchObject([{ source: second, line: 4 }]);
  });

  test('a missing file or a folder is refused before anything is read', async () => {
    const list = tempFile('192.0.2.1:80');
    expect(await refusal(openLists([list, `${list}.gone`]))).toBe(`cannot read ${list}.gone: no such file`);
    expect(await refusal(openLists([list, dirname(list)]))).toContain('it is a folder');
  });

  test('an empty list and an unreadable one are told apart', async () => {
    expect(await refusal(readAll([tempFile('# none\n')]))).toContain('the list is empty');
    expect(await refusal(readAll([tempFile('hello\nworld')]))).toContain('no line is readable (2 skipped)');
    expect(await parseList('')).toEqual({ proxies: [], skipped: [], warnings: [], duplicates: 0 });
  });

  test('a long list comes in small batches, with a total that is first estimated and then exact', async () => {
    const reading = await openLists([tempFile(plainLines(100_000).repeat(2))]);
    expect(reading.estimatedTotal()).toBeNull();
    const sizes = [];
    const estimates = [];
    for await (const batch of reading.batches) {
      sizes.push(batch.length);
      estimates.push(reading.estimatedTotal());
    }
    expect(Math.max(...sizes)).toBe(1000);
    expect(estimates[0] / 200_000).toBeCloseTo(1, 0);
    expect(reading.estimatedTotal()).toBe(100_000);
    expect(reading.counts.duplicates).toBe(100_000);
  });
});

describe('a proxy in place of a list', () => {
  test.each([
    ['192.0.2.1:80', '192.0.2.1 80'],
    ['squid:3128', 'squid 3128'],
    ['[::1]:80', '::1 80'],
    ['ann:s3cret@192.0.2.1:80', '192.0.2.1 80 ann|s3cret'],
    ['gw.example:80:ann:s3/cret.txt', 'gw.example 80 ann|s3/cret.txt'],
    ['socks5://192.0.2.1:80/', 'socks5 192.0.2.1 80'],
    ['http://192.0.2.1:80', 'http 192.0.2.1 80'],
    ['https://ann:p%40ss@gw.example:443#home', 'https gw.example 443 ann|p@ss'],
    ['http://ann:p/s#s@192.0.2.1:80', 'http 192.0.2.1 80 ann|p/s#s'],
    ['http://192.0.2.1:80:ann:s3cret', 'http 192.0.2.1 80 ann|s3cret'],
  ])('%s is read', async (argument, proxy) => {
    expect((await readAll([argument, tempFile('192.0.2.9:80')])).proxies).toEqual([proxy, '192.0.2.9 80']);
  });

  test.each(['lits.txt', 'proxies', 'list-07:30:00.txt', './a:80', 'C:\\lists\\new'])(
    '%s is a missing file',
    async (name) => {
      expect(await refusal(openLists([name]))).toBe(`cannot read ${name}: no such file`);
    },
  );

  test.each(['ann:s3cret', 'ann:s3cret@192.0.2.1', '192.0.2.1:99999:ann:s3cret', 'http://ann:s3cret@192.0.2.1:99999'])(
    'the message for %s does not repeat it',
    async (argument) => {
      expect(await refusal(openLists([argument]))).toMatch(/^(?!.*s3cret).*not a proxy: /);
    },
  );

  test('a URL that ends in a slash is a list', async () => {
    const server = await serve((request, response) => response.end('192.0.2.1:80'));
    expect((await readAll([`http://${server}/`])).proxies).toEqual(['192.0.2.1 80']);
  });
});

describe('stdin', () => {
  test.each([
    '192.0.2.1:80\n',
    'ip,port\n192.0.2.1,80\n',
    'ip,port,note\r192.0.2.1,80,"a,b"\r',
    '{"ip":"192.0.2.1","port":80}\n',
    '[\n{"ip":"192.0.2.1","port":80}',
  ])('%j gives a batch while the pipe is open, and leaving closes it', async (start) => {
    const stdin = new PassThrough();
    stdin.write(start.endsWith('}') ? `${start}\n` : start);
    const reading = await openLists(['-'], { stdin });
    for await (const batch of reading.batches) {
      expect(batch.map(show)).toEqual(['192.0.2.1 80']);
      expect(reading.estimatedTotal()).toBeNull();
      break;
    }
    expect(stdin.destroyed).toBe(true);
  });

  test.each([
    ['text', '192.0.2.1:80\n'],
    ['gzip', gzipSync('192.0.2.1:80\n').subarray(0, -8)],
  ])('aborting ends the wait for more %s', async (_, start) => {
    const stdin = new PassThrough();
    stdin.write(start);
    const controller = new AbortController();
    const batches = (await openLists(['-'], { stdin, signal: controller.signal })).batches[Symbol.asyncIterator]();
    await batches.next();
    const waiting = batches.next();
    setImmediate(() => controller.abort(new Error('enough')));
    await expect(waiting).rejects.toThrow('enough');
  });
});

describe('URLs', () => {
  test('the login and query reach the server, and no message', async () => {
    const requests = [];
    const server = await serve((request, response) => {
      requests.push([request.url, request.headers.authorization]);
      response.end('192.0.2.1:80\n192.0.2.2');
    });
    const path = '/v2/0123456789abcdef01234567/list.txt?key=s3cret';
    const skipped = [];
    const { proxies } = await readAll([`http://ann:p%40ss@${server}${path}`], { onSkip: (line) => skipped.push(line) });
    expect(proxies).toEqual(['192.0.2.1 80']);
    expect(requests).toEqual([[path, `Basic ${btoa('ann:p@ss')}`]]);
    expect(skipped[0].source).toBe(`http://${server}/v2/…/list.txt`);
  });

  test('a failure names its cause and no secret', async () => {
    const server = await serve((request, response) =>
      request.url.startsWith('/cut') ? request.socket.destroy() : response.writeHead(403).end(),
    );
    expect(await refusal(openLists([`http://ann:s3cret@${server}/list?key=s3cret`]))).toBe(
      `cannot download http://${server}/list: the server answered with status 403`,
    );
    expect(await refusal(openLists([`http://ann:s3cret@${server}/cut`]))).toMatch(/^(?!.*s3cret).*request failed/);
    expect(await refusal(openLists(['http://ann:s3cret@[/']))).toBe('the URL of a list is not valid');
  });

  test('a download is bounded in time and size', async () => {
    const megabyte = Buffer.alloc(1 << 20, '#');
    const server = await serve((request, response) => {
      response.write(megabyte);
      if (request.url === '/endless') response.on('drain', () => response.write(megabyte));
    });
    expect(await refusal(download(`http://${server}/stalled`, { timeoutMs: 200 }))).toContain(
      'not finished after 0.2 s',
    );
    expect(await refusal(openLists([`http://${server}/endless`]))).toContain('larger than 128 MB');
  });
});

describe('exclude lists', () => {
  const LIST = [
    '192.0.2.1 80',
    '192.0.2.1 81',
    '192.0.2.200 80',
    '2001:db8::1 80',
    'gw.example 80 a|1',
    'gw.example 80 b|2',
  ];
  const list = () =>
    tempFile(
      LIST.join('\n')
        .replace(/ (\w)\|(\d)/g, ':$1:$2')
        .replaceAll('example ', 'example:'),
    );

  test.each([
    ['socks5://192.0.2.1:80', [0]],
    ['192.000.002.001', [0, 1]],
    ['192.0.2.128/25 # theirs', [2]],
    ['192.0.2.7/24, office', [0, 1, 2]],
    ['0.0.0.0/0', [0, 1, 2]],
    ['2001:DB8::/32', [3]],
    ['2001:db8:0::1', [3]],
    ['GW.example', [4, 5]],
    ['gw.example:80', [4, 5]],
    ['gw.example:80:b:2', [5]],
    ['Blocked hosts\nip,reason\n192.0.2.200,abuse', [2]],
    ['ip,port\n192.0.2.1,81', [1]],
    ['[{"host":"192.0.2.1","port":81},"192.0.2.128/25"]', [1, 2]],
    ['192.0.2.200, 2001:db8::1, gw.example', [2, 3, 4, 5]],
    ['["192.0.2.1","192.0.2.200"]\n', [0, 1, 2]],
    ['', []],
    ['::/0\ngw.example', [0, 1, 2, 3, 4, 5]],
  ])('%j leaves out lines %j', async (exclude, gone) => {
    const { proxies, counts } = await readAll([list()], { exclude: [tempFile(exclude)] });
    expect(proxies).toEqual(LIST.filter((_, index) => !gone.includes(index)));
    expect(counts.excluded).toBe(gone.length);
  });

  test('an address is also excluded in its IPv6 spelling', async () => {
    for (const exclude of ['192.0.2.1', '192.0.2.1:80', '192.0.2.0/24']) {
      const { proxies } = await readAll([tempFile('[::ffff:192.0.2.1]:80')], { exclude: [tempFile(exclude)] });
      expect(proxies).toEqual([]);
    }
  });

  test.each([
    ['192.0.2.1\n192.0.2.0/33', ':2: the range is not valid CIDR'],
    ['192.0.2.1-9', ':1: the range is not valid CIDR'],
    ['192.0.2.1 - 192.0.2.9', ':1: an address range'],
    ['192.0.2.999', ':1: the IPv4 address is invalid'],
    ['192.0.2.1\n192.0.2', ':2: the address is invalid'],
    ['192.0.2.1:99999', ':1: port 99999'],
    ['nothing of use', 'holds no proxy, address or range'],
  ])('%j is refused', async (exclude, cause) => {
    expect(await refusal(openLists([list()], { exclude: [tempFile(exclude)] }))).toContain(cause);
  });
});
