import { isIP } from 'node:net';
import { untilAborted } from '../../common/async.js';
import { formatEndpoint, type Endpoint } from '../../common/endpoint.js';
import { UsageError } from '../../common/errors.js';
import { givenCertificate, hostNameIn, keptCertificate, renewals } from '../../judge-server/certificate-files.js';
import { startJudge } from '../../judge-server/server.js';
import type { Options } from '../../settings/schema.js';
import { interruptSignal, serviceExitCode } from '../exit.js';
import type { Run } from '../program.js';
import { Terminal } from '../../output/terminal.js';

const DEFAULT_ENDPOINT = { host: '127.0.0.1', port: 8899 };
const EVERY_INTERFACE = ['0.0.0.0', '::'];
const DNS_PORT = 53;
const USUAL_PORTS = { http: 80, https: 443 };

export const run: Run = async (_args, options) => {
  const { listen: given, trustProxy, name, cert, key, data } = options;
  if ((cert === undefined) !== (key === undefined)) throw new UsageError('--cert and --key go together');
  const signal = interruptSignal();
  const listen = given.length > 0 ? given : [DEFAULT_ENDPOINT];
  const hosts = listen.map(({ host }) => host).filter((host) => !EVERY_INTERFACE.includes(host));
  const dns = dnsOf(options, listen, hosts);
  const names = [...name, ...hosts, 'localhost', '127.0.0.1'];
  const certificate = cert && key ? await givenCertificate(cert, key) : await keptCertificate(data, names);
  const judge = await startJudge({ listen, certificate, trustProxy, dns });

  const terminal = new Terminal();
  const isPublic = hosts.length < listen.length;
  const publicName = name[0] ?? (cert && isPublic ? hostNameIn(certificate) : undefined);
  const [plain, tls] = [urlOf('http', judge.endpoints, publicName), urlOf('https', judge.endpoints, publicName)];
  terminal.say(
    `judge listening on ${judge.endpoints.map(formatEndpoint).join(', ')} (HTTP, TLS and STUN). Use it with:`,
  );
  terminal.say(`  --judge ${plain} --judge ${tls}${cert ? '' : ` --ca ${certificate.file}`}`);
  if (dns && judge.dnsEndpoint)
    terminal.say(`answering for the DNS zone ${dns.zone} on ${formatEndpoint(judge.dnsEndpoint)}`);
  if (trustProxy.length > 0) {
    terminal.say("Through the front server, give --judge that server's URLs instead.");
  } else if (isPublic && !publicName) {
    terminal.say('For TLS from other machines, start it with --name and its public name or address.', 'yellow');
  }

  for await (const renewed of key ? renewals(certificate, key, signal) : []) {
    if (renewed instanceof Error) {
      terminal.say(`${renewed.message}; still serving the last good certificate`, 'yellow');
    } else {
      judge.useCertificate(renewed);
      terminal.say(`now serving the renewed certificate in ${renewed.file}`);
    }
  }
  await untilAborted(signal);
  await judge.close();
  return serviceExitCode(signal);
};

function dnsOf({ dnsZone, dnsListen, dnsAnswer }: Options, [first = DEFAULT_ENDPOINT]: Endpoint[], hosts: string[]) {
  if (dnsZone === undefined) {
    if (dnsListen || dnsAnswer.length > 0) throw new UsageError('--dns-listen and --dns-answer need --dns-zone');
    return undefined;
  }
  const addresses = dnsAnswer.length > 0 ? dnsAnswer : hosts.filter((host) => isIP(host));
  if (addresses.length === 0)
    throw new UsageError(
      "--dns-zone needs the judge's public address, which --listen does not name: pass it as --dns-answer",
    );
  return { zone: dnsZone, listen: dnsListen ?? { host: first.host, port: DNS_PORT }, addresses };
}

/** Takes the scheme's usual port if the judge has it, since many proxies allow no other. */
function urlOf(scheme: 'http' | 'https', endpoints: readonly Endpoint[], publicName: string | undefined): string {
  const usual = endpoints.find(({ port }) => port === USUAL_PORTS[scheme]);
  const { host, port } = usual ?? endpoints[0] ?? DEFAULT_ENDPOINT;
  const authority = formatEndpoint({ host: publicName ?? (EVERY_INTERFACE.includes(host) ? 'localhost' : host), port });
  return `${scheme}://${usual ? authority.replace(/:\d+$/, '') : authority}/`;
}
