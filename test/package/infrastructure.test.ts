// What can be checked of infrastructure/ without Docker or a running systemd.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { buildProgram } from '../../src/cli/program.js';
import { SECRET_VARIABLE } from '../../src/common/secret.js';
import { SETTINGS, variableOf } from '../../src/settings/flags.js';
import { loadOptions } from '../../src/settings/load.js';
import { ROOT } from '../support/cli.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const { services } = parse(read('infrastructure/compose.yaml'), { merge: true });
const { files, version } = JSON.parse(read('package.json'));

/** Reads a command line and its variables as the CLI would, without running the command. */
function optionsOf([name, ...args], env = {}) {
  const command = buildProgram(() => {}).commands.find((candidate) => candidate.name() === name);
  expect(command.parseOptions(args).unknown).toEqual([]);
  const known = [...Object.keys(SETTINGS).map(variableOf), SECRET_VARIABLE];
  expect(Object.keys(env).filter((variable) => !known.includes(variable))).toEqual([]);
  return loadOptions(command.opts(), env);
}

/** The variables that Compose would give a service. */
function filled(environment, given) {
  const entries = Object.entries(environment).map(([name, value]) => [name, interpolated(value, given)]);
  return Object.fromEntries(entries);
}

function interpolated(text, given) {
  return text.replace(/\$\{(\w+):([-+?])([^}]*)\}/g, (_, name, kind, other) =>
    kind === '+' ? (given[name] ? other : '') : (given[name] ?? other),
  );
}

it('Compose passes on every setting that it does not fix itself', () => {
  const fixed = ['data', 'vnc', 'vncPassword', 'queue', 'cache', 'grid', 'servers'];
  const onlyForUp = [
    'heartbeat',
    'noWorkers',
    'share',
    'portOffset',
    'minWorkers',
    'maxWorkers',
    'shareQueue',
    'expireFinished',
  ];
  const wanted = Object.keys(SETTINGS).filter((name) => ![...fixed, ...onlyForUp].includes(name));
  const lacking = ({ environment }) =>
    wanted.filter((name) => !environment[variableOf(name)]?.startsWith(`\${${variableOf(name)}:`));
  expect(lacking(services.panel)).toEqual([]);
  for (const worker of ['curl', 'timezone', 'browser', 'history'])
    expect(lacking(services[worker])).toEqual(['token', 'viewToken']);
});

it.each(['ca', 'geoDb', 'asnDb', 'hostingList'])('Compose mounts the file that %s names', (name) => {
  const given = { [variableOf(name)]: './my-file' };
  const { command, environment, volumes } = services.curl;
  const inside = optionsOf(command, filled(environment, given))[name];
  expect(volumes.map((volume) => interpolated(volume, given))).toContain(`./my-file:${inside}:ro`);
  expect(optionsOf(command, filled(environment, {}))[name]).toBeUndefined();
});

it.each(Object.entries(services))(
  'the service %s is pinned, checked for health and kept to loopback',
  (_name, service) => {
    expect(service.image).toMatch(service.image.startsWith('proxybus') ? `proxybus:${version}` : /:\d+\.\d+\.\d+/);
    expect(service.healthcheck.test[0]).toBe('CMD');
    expect((service.ports ?? []).filter((port) => !port.startsWith('127.0.0.1:'))).toEqual([]);
    expect(Object.keys(services)).toEqual(expect.arrayContaining(Object.keys(service.depends_on ?? {})));
  },
);

it.each(Object.entries(services).filter(([, { command }]) => command))(
  'the service %s runs a command that the CLI accepts, pointed at the other services',
  (_name, { command, environment }) => {
    const { queue, cache, grid } = optionsOf(command, filled(environment, {}));
    for (const { hostname, host = hostname, port } of [
      queue,
      cache,
      { hostname: new URL(grid).hostname, port: new URL(grid).port },
    ]) {
      expect(services[host].ports[0]).toMatch(new RegExp(`:${port}$`));
    }
  },
);

it('the image gets all the code that the package ships, from files that the build is given', () => {
  const copied = [...read('infrastructure/Dockerfile').matchAll(/^COPY --from=build \/app\/(\S+)/gm)].map(
    ([, path]) => path,
  );
  expect(copied).toEqual(expect.arrayContaining(files.filter((path) => !/^!|docs|examples|infrastructure/.test(path))));
  const given = read('infrastructure/Dockerfile.dockerignore').match(/(?<=^!).+/gm);
  expect(given.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});

it.each(readdirSync(join(ROOT, 'infrastructure/systemd')))('%s runs a command that the CLI accepts', (unit) => {
  const [, command] = /^ExecStart=\/usr\/bin\/env proxybus (.+)$/m.exec(read(`infrastructure/systemd/${unit}`));
  expect(optionsOf(command.split(' '))).toBeDefined();
});
