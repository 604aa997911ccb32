import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { reference, REFERENCE_FILE } from '../../scripts/reference.js';
import { COMMANDS } from '../../src/cli/catalog.js';
import { FIELD_NAMES } from '../../src/result/fields.js';
import { FILTER_NAMES, REQUIREMENTS } from '../../src/result/filter.js';
import { REASONS } from '../../src/result/result.js';
import { SORT_KEYS } from '../../src/result/sort.js';
import { flagOf, FLAGS } from '../../src/settings/flags.js';
import { RULES } from '../../src/verdict/rules.js';
import { PENALTIES } from '../../src/verdict/score.js';
import { ROOT, runCli } from '../support/cli.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const DOCS = readdirSync(join(ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? [`docs/${name}`] : []));
const PAGES = ['README.md', ...DOCS];

/** The anchors that GitHub makes of a page's headings. */
function anchorsOf(page) {
  const headings = read(page).match(/(?<=^#+ ).*/gm);
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

it('the reference is what `node scripts/reference.js` writes', async () => {
  expect(readFileSync(REFERENCE_FILE, 'utf8')).toBe(await reference());
});

it.each(COMMANDS)('the reference gives $name the flags that its --help shows', async ({ name, flags }) => {
  const { stdout } = await runCli([name, '--help']);
  expect(stdout.match(/(?<=^ {2}(-\w, )?)--[\w-]+/gm).sort()).toEqual([...flags.map(flagOf), '--help'].sort());
  expect(stdout).toContain(`Examples:\n  proxybus ${name}`);
});

it.each(PAGES)('%s links to files that exist, and runs proxybus with flags that exist', (page) => {
  const links = [...read(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, path]) => path);
  expect(links.filter((path) => !existsSync(join(ROOT, dirname(page), path)))).toEqual([]);

  const known = [...Object.keys(FLAGS).map(flagOf), '--help'];
  const commands = read(page).match(/\b(proxybus|givethejob) [^`|#\n]*/g) ?? [];
  expect(commands.flatMap((line) => line.match(/--[a-z-]+/g) ?? []).filter((flag) => !known.includes(flag))).toEqual(
    [],
  );
});

it.each(PAGES)('%s links to headings that exist', (page) => {
  const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)#([^)]+)\)/g)].filter(
    ([, path, anchor]) => !anchorsOf(path ? join(dirname(page), path) : page).includes(anchor),
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

it('the README lists every page', () => {
  expect(DOCS.filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

it('the page on results has every field, filter and sort key', () => {
  const names = [...FIELD_NAMES, ...FILTER_NAMES.map(flagOf), ...Object.keys(REQUIREMENTS), ...SORT_KEYS];
  expect(names.filter((name) => !new RegExp(`\`${name}[\` ]`).test(read('docs/results.md')))).toEqual([]);
});

it('the page on verdicts has every reason and penalty', () => {
  const page = read('docs/verdicts.md');
  const names = Object.values(REASONS).flat();
  expect(names.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
  expect(page.match(/(?<=^\| −)\d+/gm).map(Number)).toEqual(Object.values(PENALTIES));
});

it('the page on verdicts has the rules in their order', () => {
  const section = /^## The rules$[^]*?^#/m.exec(read('docs/verdicts.md'))[0];
  expect(section.match(/(?<=^\| `)[\w-]+/gm)).toEqual(RULES.map(({ name }) => name));
});
