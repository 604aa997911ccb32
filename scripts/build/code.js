// Compiles src/ without checking its types, which `npm test` does. The library runs from these modules.
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const COMMON = { platform: 'node', format: 'esm', target: 'node20', logLevel: 'warning' };
/** Installed with the package, and still bundled, since every command loads them. */
const AT_START = ['zod', 'ipaddr.js', 'env-paths', 'fzstd'];
/** Bundled CommonJS packages need a `require` for Node's own modules. */
const REQUIRE = "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);";

const sources = readdirSync('src', { recursive: true })
  .map((path) => `src/${path.replaceAll('\\', '/')}`)
  .filter((path) => path.endsWith('.ts') && !path.startsWith('src/panel/web/'));
// A module whose source was renamed or deleted would otherwise stay, and be packed.
const modules = new Set(sources.map((path) => path.replace(/^src\/|\.ts$/g, '')));
for (const path of existsSync('dist') ? readdirSync('dist', { recursive: true }) : []) {
  const [, module] = /^(?!bundle\/|web\/)(.*?)\.(?:js|d\.ts)$/.exec(path.replaceAll('\\', '/')) ?? [];
  if (module && !modules.has(module)) rmSync(`dist/${path}`);
}
await build({ ...COMMON, entryPoints: sources, outbase: 'src', outdir: 'dist' });

// Loading nearly 200 small modules is most of a command's start-up, so the CLI runs from a bundle. The packages that only
// the CLI uses are development dependencies: they are in the bundle, and need not be installed beside it.
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
rmSync('dist/bundle', { recursive: true, force: true });
const { metafile } = await build({
  ...COMMON,
  entryPoints: ['dist/cli/main.js'],
  outdir: 'dist/bundle',
  bundle: true,
  splitting: true,
  external: Object.keys(dependencies).filter((name) => !AT_START.includes(name)),
  banner: { js: REQUIRE },
  metafile: true,
});

const folders = Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
writeFileSync('dist/bundle/LICENSES.md', [...new Set(folders)].sort().map(licenceIn).join('\n'));

function licenceIn(folder) {
  const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|copying|notice)/i.test(file));
  const texts = files.map((file) => readFileSync(`${folder}/${file}`, 'utf8'));
  return [`## ${name} ${version} (${license})\n`, ...texts].join('\n');
}
