import { isIPv4 } from 'node:net';
import type { JudgePool } from '../../judge/pool.js';
import type { Attempt } from '../../proxy/attempt.js';
import { Channel } from '../../proxy/channel.js';
import { ProxyFailure } from '../../proxy/failure.js';
import type { Network, Opened } from '../../proxy/network.js';
import { SCHEMES, type Proxy, type Scheme } from '../../proxy/proxy.js';
import { HalfTime } from './half-time.js';
import type { Pace } from './pace.js';
import { runTrial, type Trial } from './trial.js';

export interface Reachable {
  proxy: Proxy;
  /** Its host's addresses that passed the guard. */
  addresses: readonly string[];
}

export interface Findings {
  trials: Trial[];
  /** Our end of the connection. */
  localAddress: string | undefined;
}

interface Tools {
  network: Network;
  pool: JudgePool;
  pace: Pace;
}

const MIN_GRACE_MS = 500;
const NEXT_ADDRESS_MS = 1000;

/** The protocols to try. Lists mostly write `https://` for a plain proxy that allows CONNECT, but a login stays under TLS. */
export function schemesToTry({ scheme, user, pass }: Proxy): readonly Scheme[] {
  if (scheme === 'https' && user === null && pass === null) return ['https', 'http'];
  return scheme ? [scheme] : SCHEMES;
}

/** Opens the port once, so that a closed one costs one connection, and then finds what it speaks. */
export function detect(
  { proxy, addresses }: Reachable,
  attempt: Attempt,
  tools: Tools,
): Promise<Findings | ProxyFailure> {
  const { network, pool, pace } = tools;
  pace.noteStart();
  const opening =
    addresses.length > 1
      ? openAny(addresses, proxy.port, attempt, network)
      : network.open(addresses[0] ?? '', proxy.port, attempt);
  return opening.then<Findings | ProxyFailure>((opened) => {
    if (opened instanceof ProxyFailure) return opened.facts.certain ? opened : ifWeAreOnline(opened, attempt, pool);
    return pool.judges.some(({ target }) => target.address === opened.address && target.port === proxy.port)
      ? new ProxyFailure('not-a-proxy', 'it is the judge itself')
      : tryProtocols(proxy, opened, attempt, tools);
  });
}

/** They run side by side under the one deadline, since a server may stay silent on any but its own. */
function tryProtocols(
  proxy: Proxy,
  opened: Opened,
  attempt: Attempt,
  { network, pool, pace }: Tools,
): Promise<Findings> {
  const { host, port, user, pass } = proxy;
  const { localAddress } = opened.wire.socket;
  const channels = schemesToTry(proxy).map(
    (scheme, index) =>
      new Channel(
        network,
        { scheme, host, port, user, pass },
        opened.address,
        attempt.branch(),
        index === 0 ? opened : undefined,
      ),
  );
  // Once the port has shown what it speaks, the protocols that it is silent on are not waited for to the end.
  let hurried = channels.length === 1;
  const hurry = () => {
    if (hurried) return;
    hurried = true;
    void attempt.wait(Math.max(MIN_GRACE_MS, performance.now() - attempt.startedAt)).then(() => {
      for (const channel of channels) if (!channel.spoke) channel.attempt.end();
    });
  };
  const means = { pool, pace, halfTime: new HalfTime(attempt, pace) };
  const finish = (trial: Trial) => {
    const first = trial.plain ?? trial.tls;
    if (first instanceof ProxyFailure && (first.unsafe || first.reason === 'auth')) hurry();
    trial.channel.attempt.end();
    return trial;
  };
  const running = channels.map((channel) => runTrial(channel, means, hurry).then(finish));
  return Promise.all(running).then((trials) => ({ trials, localAddress }));
}

/** A name may have several addresses. The next is tried when one fails or is slow. */
async function openAny(
  addresses: readonly string[],
  port: number,
  attempt: Attempt,
  network: Network,
): Promise<Opened | ProxyFailure> {
  const open = (address: string) => network.open(address, port, attempt);
  const [first = '', ...others] = addresses;
  const tries: Promise<Opened | ProxyFailure>[] = [];
  const anyOpen = () =>
    Promise.any(
      tries.map(async (next) => ((await next) instanceof ProxyFailure ? Promise.reject(new Error()) : next)),
    ).catch(() => null);
  for (const address of new Set([first, others.find((other) => !isIPv4(other)) ?? first, ...others.slice(0, 2)])) {
    tries.push(open(address));
    const opened = await Promise.race([anyOpen(), attempt.wait(Math.min(NEXT_ADDRESS_MS, attempt.timeoutMs / 8))]);
    if (typeof opened === 'object' && opened) return opened;
  }
  return (await anyOpen()) ?? (await Promise.all(tries))[0] ?? open(first);
}

/** When our own network is down, every port looks silent. */
async function ifWeAreOnline(failure: ProxyFailure, attempt: Attempt, pool: JudgePool): Promise<ProxyFailure> {
  const online = await pool
    .pick(() => 0)
    ?.isBlameless(attempt.startedAt, attempt.cause ? attempt.timeoutMs : undefined);
  if (!online)
    return new ProxyFailure('judge', 'no judge was working, so our own network may be down', { outage: true });
  return attempt.cause
    ? new ProxyFailure('timeout', `the port did not open within ${attempt.timeoutMs / 1000} s`)
    : failure;
}
