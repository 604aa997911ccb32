import { appendFileSync, cpSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import AdmZip from 'adm-zip';
import { expect, test } from 'vitest';
import { ExtensionBuilder } from '../../src/browser/grid/extensions.js';
import { ROOT } from '../support/cli.js';
import { useScope } from '../support/scope.js';

const scope = useScope();
const TEMPLATES = join(ROOT, 'chrome-plugins');
const proxyAt = (port, login = null, host = '203.0.113.7') => ({ server: { scheme: 'http', host, port }, login });
const nameOf = async (building) => basename((await building).file);

test('a name says what it holds, with a digest only to tell two apart', async () => {
  const builder = new ExtensionBuilder(scope.folder());
  expect(await nameOf(builder.proxy(proxyAt(80)))).toBe('proxy-203.0.113.7-80-http.zip');
  expect(await nameOf(builder.proxy(proxyAt(80, null, '2001:db8::1')))).toBe('proxy-2001_db8__1-80-http.zip');
  const ann = await nameOf(builder.proxy(proxyAt(80, { user: 'ann', pass: 'one' })));
  expect(ann).toMatch(/^proxy-203.0.113.7-80-http-[\da-f]{8}\.zip$/);
  expect(await nameOf(builder.proxy(proxyAt(80, { user: 'ann', pass: 'two' })))).not.toBe(ann);

  const zone = (timezone) => nameOf(builder.timeshift({ timezone }));
  expect(await zone('Pacific/Marquesas')).toBe('timeshift--570.zip');
  expect(await zone('Asia/Tokyo')).toBe('timeshift-540.zip');
  expect(await zone('Asia/Seoul')).toMatch(/^timeshift-540-[\da-f]{8}\.zip$/);
  expect(await zone('Asia/Tokyo')).toBe('timeshift-540.zip');
});

test('values go in as data, and only the owner can read them', async () => {
  const folder = join(scope.folder(), 'extensions');
  const settings = proxyAt(80, { user: '"};alert(1)//', pass: '`${x}`\\\n\u2028ü' });
  const { file } = await new ExtensionBuilder(folder).proxy(settings);
  const zip = new AdmZip(file);
  expect(JSON.parse(zip.readAsText('settings.json'))).toEqual(settings);
  expect(zip.readAsText('background.js')).toBe(readFileSync(join(TEMPLATES, 'proxy/background.js'), 'utf8'));
  expect([folder, file].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
});

test('a zip is kept until its template changes or it is damaged', async () => {
  const templates = scope.folder();
  cpSync(TEMPLATES, templates, { recursive: true });
  const builder = new ExtensionBuilder(scope.folder(), templates);
  const { file } = await builder.proxy(proxyAt(80));
  const { ino } = statSync(file);
  await builder.proxy(proxyAt(80));
  expect(statSync(file).ino).toBe(ino);

  const code = async () => new AdmZip((await builder.proxy(proxyAt(80))).zip).readAsText('background.js');
  appendFileSync(join(templates, 'proxy/background.js'), '// newer');
  expect(await code()).toContain('// newer');
  writeFileSync(file, 'damaged');
  expect(await code()).toContain('// newer');
});

test('the cache drops what was used longest ago', async () => {
  const folder = scope.folder();
  const builder = new ExtensionBuilder(folder, TEMPLATES, 2);
  for (const port of [1, 2]) utimesSync((await builder.proxy(proxyAt(port))).file, port, port);
  await builder.proxy(proxyAt(1));
  await builder.proxy(proxyAt(3));
  expect(readdirSync(folder)).toEqual(['proxy-203.0.113.7-1-http.zip', 'proxy-203.0.113.7-3-http.zip']);
});
