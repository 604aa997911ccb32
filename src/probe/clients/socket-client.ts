import type { Semaphore } from '../../common/semaphore.js';
import { REPLY } from '../../judge/request.js';
import { afterPendingReads, onAbort } from '../../net/deadline.js';
import { failureIn, PHASES } from '../../net/facts.js';
import { ProxyLogin } from '../../net/login.js';
import { ProxyConnection } from '../../net/proxy-connection.js';
import type { Pulse } from '../../pacing/pulse.js';
import { failureEnd, observerOf } from '../observe.js';
import { hasSpoken } from '../outcome.js';
import type { PlannedRequest } from '../plan/steps.js';
import type { Observation } from '../record.js';
import type { Attempt, Ending } from './attempt.js';
import type { Client, ClientOptions, Ended, Exchange } from './client.js';
import { download } from './speed-download.js';
import { get } from './get.js';
import { handshake } from './handshake.js';
import { udpRoundTrip } from './udp.js';

/** By then a port that drops packets has been sent four SYNs, and the next would come only after 15 s. */
const CONNECT_MS = 8000;
/** Some proxies neither serve a second request on a connection nor close it. */
const STALE = { ms: 1000, replies: 3 };
const HANG_UP_MS = 250;
const NOTICEABLY_LATE_MS = 50;

/** Anything else that is asked for is a `get`. */
const SENDERS = new Map([
  ['speed', download],
  ['udp', udpRoundTrip],
  ['handshake', handshake],
]);

/** What the clients of all checks have in common. */
interface Shared {
  /** Limits the speed downloads. */
  downloads: Semaphore;
  pulse: Pulse;
}

/** Sends the curl stage's requests to one proxy. */
export class SocketClient implements Client {
  readonly #login: ProxyLogin;
  #addresses: readonly string[];
  #idle: { connection: ProxyConnection; request: PlannedRequest; tookMs: number } | null = null;

  constructor(
    private readonly options: ClientOptions,
    private readonly shared: Shared,
  ) {
    this.#addresses = options.addresses;
    this.#login = new ProxyLogin(options.proxy);
  }

  /** A request begins after the last connection has closed, unless it can reuse that. */
  async start(request: PlannedRequest): Promise<Exchange> {
    const { clock, signal } = this.options;
    const { scheme, route, asked } = request;
    const idle = this.#idle && request.mayReuse && canFollow(request, this.#idle) ? this.#idle : null;
    if (this.#idle && !idle) await this.hangUp();
    this.#idle = null;
    signal.throwIfAborted();
    if (asked === 'speed') await this.shared.downloads.take();

    idle?.connection.reuse();
    const connection = idle?.connection ?? this.#newConnection(request);
    const startedAt = performance.now();
    const ended = this.#exchange(
      connection,
      request,
      startedAt,
      idle ? STALE.ms + STALE.replies * idle.tookMs : undefined,
    );
    return {
      pending: () => {
        const heardMs = clock.ms(Math.max(startedAt, connection.heardAt));
        return { scheme, route, asked, startMs: clock.ms(startedAt), reached: connection.reached, heardMs };
      },
      cancel: () => connection.abort(),
      ended: asked === 'speed' ? ended.finally(() => this.shared.downloads.give()) : ended,
    };
  }

  async hangUp(): Promise<void> {
    const idle = this.#idle;
    this.#idle = null;
    await idle?.connection.close(HANG_UP_MS + Math.min(idle.tookMs, HANG_UP_MS));
  }

  #newConnection({ scheme, withoutLogin }: PlannedRequest): ProxyConnection {
    const { proxy, controlTargets } = this.options;
    const { host, port, user, pass } = withoutLogin ? { ...proxy, user: null, pass: null } : proxy;
    const login = withoutLogin ? undefined : this.#login;
    return new ProxyConnection(controlTargets.network, { scheme, host, port, user, pass }, this.#addresses, login);
  }

  async #exchange(
    connection: ProxyConnection,
    request: PlannedRequest,
    startedAt: number,
    staleMs?: number,
  ): Promise<Ended> {
    const { proxy, controlTargets, clock } = this.options;
    const { scheme, route, judge, asked, socksTarget, withoutLogin, withoutLink } = request;
    const bytesBefore = connection.bytes;
    const isReused = staleMs !== undefined;
    const cleanUps = [...this.#deadlines(connection, request, startedAt, staleMs), this.shared.pulse.watch()];
    const observer = observerOf(proxy, withoutLogin);

    const attempt: Attempt = { request, connection, isReused, controlTargets, observer };
    let ending: Ending;
    try {
      ending = await (SENDERS.get(asked) ?? get)(attempt);
    } catch (error) {
      ending = { end: failureEnd(failureIn(error), observer) };
    } finally {
      for (const cleanUp of cleanUps) cleanUp();
    }
    const hasResponse = connection.reached === 'response' && 'match' in ending.end;
    // Comparing a response takes our time, and not the proxy's.
    const endedAt = (hasResponse ? connection.reachedAt.response : undefined) ?? performance.now();

    if (connection.address) {
      this.#addresses = [connection.address];
      // Of two requests that overlapped, one connection is kept.
      this.#idle?.connection.abort();
      this.#idle = { connection, request, tookMs: endedAt - startedAt };
    }
    const observation: Observation = {
      client: 'socket',
      scheme,
      route,
      judge,
      asked,
      socksTarget,
      withoutLogin,
      withoutLink,
      loginUnused: connection.isLoginUnused || undefined,
      reused: isReused || undefined,
      startMs: clock.ms(startedAt),
      endMs: clock.ms(endedAt),
      lateMs: hasResponse && asked === REPLY && !isReused ? this.#lateMs(connection) : undefined,
      phases: phasesOf(connection, startedAt),
      reached: connection.reached,
      silentMs:
        ending.end.kind === 'deadline' ? Math.round(endedAt - Math.max(startedAt, connection.heardAt)) : undefined,
      certificateError: connection.badCertificate?.error,
      connectStatus: connection.connectStatus === 200 ? undefined : connection.connectStatus,
      ...ending,
    };
    return { observation, bytes: connection.bytes - bytesBefore, localAddress: connection.localAddress };
  }

  #lateMs({ reachedAt }: ProxyConnection): number | undefined {
    const lateMs = Math.max(...Object.values(reachedAt).map((at) => this.shared.pulse.lateMs(at)));
    return lateMs >= NOTICEABLY_LATE_MS ? lateMs : undefined;
  }

  /** Gives the functions that cancel them. */
  #deadlines(
    connection: ProxyConnection,
    { timeoutMs, firstWordsMs }: PlannedRequest,
    startedAt: number,
    staleMs?: number,
  ): (() => void)[] {
    const connectMs = Math.max(CONNECT_MS, this.options.timeoutMs / 2);
    const limits: [number | undefined, () => boolean][] = [
      [connectMs, () => connection.reached === 'nothing'],
      [firstWordsMs, () => !hasSpoken(connection)],
      [staleMs, () => connection.heardAt < startedAt],
    ];
    const early = limits.flatMap(([ms = Infinity, applies]) =>
      ms < timeoutMs ? [afterPendingReads(ms, () => applies() && connection.expire(ms))] : [],
    );
    const { signal } = this.options;
    if (signal.aborted) connection.abort();
    return [
      afterPendingReads(timeoutMs, () => connection.expire(timeoutMs)),
      onAbort(signal, () => connection.abort()),
      ...early,
    ];
  }
}

function canFollow(
  next: PlannedRequest,
  { connection, request }: { connection: ProxyConnection; request: PlannedRequest },
): boolean {
  return (
    next.scheme === request.scheme &&
    next.route === request.route &&
    next.judge === request.judge &&
    connection.isReusable
  );
}

function phasesOf({ reachedAt }: ProxyConnection, startedAt: number): Observation['phases'] {
  const phases: Observation['phases'] = {};
  for (const phase of PHASES) {
    const at = reachedAt[phase] ?? -Infinity;
    if (at >= startedAt) phases[phase] = Math.round(at - startedAt);
  }
  return phases;
}
