import { untilAborted } from '../../common/async.js';
import { formatEndpoint } from '../../common/endpoint.js';
import { UsageError } from '../../common/errors.js';
import { givenCertificate, keptCertificate } from '../../judge/server/certificate-files.js';
import { startJudge } from '../../judge/server/server.js';
import { interruptSignal, serviceExitCode } from '../exit.js';
import type { Run } from '../program.js';
import { Terminal } from '../terminal.js';

export const run: Run = async (_args, { listen: addresses, name, cert, key, data }) => {
  const listen = addresses.at(-1) ?? { host: '127.0.0.1', port: 8899 };
  if ((cert === undefined) !== (key === undefined)) throw new UsageError('--cert and --key go together');
  const signal = interruptSignal();
  const everywhere = ['0.0.0.0', '::'].includes(listen.host);
  const names = [...name, ...(everywhere ? [] : [listen.host]), 'localhost', '127.0.0.1'];
  const certificate = cert && key ? await givenCertificate(cert, key) : await keptCertificate(data, names);
  const judge = await startJudge({ listen, certificate });

  const terminal = new Terminal();
  const address = formatEndpoint({ host: names[0] ?? listen.host, port: judge.port });
  terminal.say(`judge listening on ${formatEndpoint(judge)} (HTTP, TLS and STUN). Use it with:`);
  terminal.say(`  --judge http://${address}/ --judge https://${address}/${cert ? '' : ` --ca ${certificate.file}`}`);
  if (everywhere && name.length === 0 && !cert) {
    terminal.say('For TLS from other machines, start it with --name and its public name or address.', 'yellow');
  }

  await untilAborted(signal);
  await judge.close();
  return serviceExitCode(signal);
};
