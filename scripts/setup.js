// What `npm start`, `npm test` and `npm run bench` need on a fresh clone. Uses nothing but Node itself.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { run, say } from './programs.js';

/** Each Debian package, and the programs of which one shows that it is there. */
const PROGRAMS = {
  chromium: [
    'chromium',
    'chromium-browser',
    'google-chrome',
    'google-chrome-stable',
    '/Applications/Google Chrome.app',
  ],
  'chromium-driver': ['chromedriver'],
  'default-jre-headless': ['java'],
  beanstalkd: ['beanstalkd'],
  memcached: ['memcached'],
  xvfb: ['Xvfb'],
  x11vnc: ['x11vnc'],
  'tinyproxy-bin': ['tinyproxy'],
  squid: ['squid'],
  microsocks: ['microsocks'],
  'dante-server': ['danted'],
  privoxy: ['privoxy'],
  'nginx-light': ['nginx'],
  stunnel4: ['stunnel4'],
  ziproxy: ['ziproxy'],
  mitmproxy: ['mitmdump'],
  sslh: ['sslh-select'],
  'apache2-bin': ['apache2'],
  'libapache2-mod-security2': ['/usr/lib/apache2/modules/mod_security2.so'],
  'python3-httpbin': ['/usr/lib/python3/dist-packages/httpbin'],
  proxychains4: ['proxychains4'],
  'python3-scrapy': ['/usr/lib/python3/dist-packages/scrapy'],
  unbound: ['unbound'],
  nftables: ['nft'],
  zstd: ['zstd'],
  curl: ['curl'],
  git: ['git'],
  iproute2: ['ip'],
  'util-linux': ['script'],
};
/** The systemd units that these packages would start. They would take the ports of `up`, and nothing here needs them. */
const UNITS = {
  beanstalkd: ['beanstalkd.socket', 'beanstalkd.service'],
  memcached: ['memcached.service'],
  squid: ['squid.service'],
  'dante-server': ['danted.service'],
  privoxy: ['privoxy.service'],
  'nginx-light': ['nginx.service'],
  stunnel4: ['stunnel4.service'],
  ziproxy: ['ziproxy.service'],
  sslh: ['sslh.service'],
  unbound: ['unbound.service', 'unbound-resolvconf.service'],
};
export const SERVICE_PACKAGES = [
  'chromium',
  'chromium-driver',
  'default-jre-headless',
  'beanstalkd',
  'memcached',
  'xvfb',
  'x11vnc',
];
export const ALL_PACKAGES = Object.keys(PROGRAMS);
/** The steps of the build, without the types, which no command needs. */
export const TO_RUN = ['code', 'places', 'networks', 'panel'];

/**
 * Installs these Debian packages and npm's side by side, and builds. Ends this process if the build or `afterBuild`
 * fails. Resolves to whether the Debian packages are all there.
 */
export async function setUp(packages, steps = TO_RUN, afterBuild = () => true) {
  const building = build('--install', ...steps).then((isBuilt) => isBuilt && afterBuild());
  // apt is awaited even then, since it must not be left running.
  const [isBuilt, hasPackages] = await Promise.all([building, ensureSystemPackages(packages)]);
  if (!isBuilt) process.exit(1);
  return hasPackages;
}

/** Resolves to whether it succeeded. */
export function build(...args) {
  return run([process.execPath, 'scripts/build.js', ...args]);
}

async function ensureSystemPackages(packages) {
  const missing = packages.filter((name) => !PROGRAMS[name].some(isInstalled));
  if (missing.length === 0) return true;

  const isRoot = process.getuid?.() === 0;
  if (!isInstalled('apt-get') || (!isRoot && !isInstalled('sudo'))) {
    say(`please install these, named here as Debian names them: ${missing.join(' ')}`);
    return false;
  }
  say(`installing with apt-get, ${isRoot ? 'as root' : 'through sudo'}: ${missing.join(' ')}`);
  const sudo = isRoot ? [] : ['sudo'];
  // Without systemd, RUNLEVEL=1 is what keeps Debian's scripts from starting a service.
  const apt = [...sudo, 'env', 'DEBIAN_FRONTEND=noninteractive', 'RUNLEVEL=1', 'apt-get', '-qq'];
  const units = isInstalled('systemctl') ? missing.flatMap((name) => UNITS[name] ?? []) : [];
  const systemctl = (...args) => run([...sudo, 'systemctl', ...args], 'ignore');

  await run([...apt, 'update']);
  if (units.length > 0) await systemctl('mask', '--runtime', ...units);
  const installed = await run([...apt, 'install', '-y', '--no-install-recommends', ...missing]);
  if (units.length > 0) await systemctl('unmask', '--runtime', ...units);
  // One at a time, because a unit that this release of Debian lacks would fail the whole command.
  for (const unit of units) await systemctl('disable', '--now', unit);
  return installed;
}

function isInstalled(program) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/'];
  return folders.some((folder) => existsSync(join(folder, program)));
}
