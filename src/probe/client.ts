import type { JudgePool } from '../judge/judge-pool.js';
import { USER_AGENT, type JudgeRequest } from '../judge/request.js';
import { afterPendingReads, onAbort } from '../net/deadline.js';
import { failureIn, PHASES, type HttpResponse } from '../net/facts.js';
import { ProxyLogin } from '../net/login.js';
import type { Network } from '../net/network.js';
import { ProxyConnection } from '../net/proxy-connection.js';
import { MAX_ANSWER_BYTES } from '../net/wire.js';
import type { Proxy, Scheme } from '../proxy/proxy.js';
import { endOf, failureEnd, salvagedFrom } from './observe.js';
import { hasSpoken } from './outcome.js';
import type { Pending, PlannedRequest } from './plan/steps.js';
import type { Observation } from './record.js';
import type { Recorder } from './recorder.js';

export interface ClientOptions {
  proxy: Proxy;
  /** Its host's addresses that passed the guard. */
  addresses: readonly string[];
  network: Network;
  pool: JudgePool;
  recorder: Recorder;
  signal: AbortSignal;
}

export interface Exchange {
  connection: ProxyConnection;
  pending: () => Pending;
  observation: Promise<Observation>;
}

/** By then a port that drops packets has been sent four SYNs, and the next would come only after 15 s. */
const CONNECT_MS = 8000;
/** Some proxies neither serve a second request on a connection nor close it. */
const STALE_MS = 1000;
const HANG_UP_MS = 250;

/** Sends the requests of one check to its proxy. Each gives one observation. It retries nothing. */
export class ProxyClient {
  readonly #login: ProxyLogin;
  #addresses: readonly string[];
  #idle: { connection: ProxyConnection; request: PlannedRequest; tookMs: number } | null = null;

  constructor(private readonly options: ClientOptions) {
    this.#addresses = options.addresses;
    this.#login = new ProxyLogin(options.proxy);
  }

  /** Resolves once the request has begun, which is after the last connection has closed if that cannot be reused. */
  async start(request: PlannedRequest, maxBytes = MAX_ANSWER_BYTES): Promise<Exchange> {
    const { recorder, signal } = this.options;
    const idle = this.#idle && request.mayReuse && canFollow(request, this.#idle) ? this.#idle : null;
    if (this.#idle && !idle) await this.hangUp();
    this.#idle = null;
    signal.throwIfAborted();

    idle?.connection.reuse();
    const connection = idle?.connection ?? this.connection(request.scheme, request.withoutLogin);
    const startedAt = performance.now();
    const staleMs = idle ? STALE_MS + 3 * idle.tookMs : undefined;
    const { scheme, route } = request;
    return {
      connection,
      pending: () => {
        const heardMs = recorder.ms(Math.max(startedAt, connection.heardAt));
        return { scheme, route, startMs: recorder.ms(startedAt), reached: connection.reached, heardMs };
      },
      observation: this.#exchange(connection, request, {
        startedAt,
        staleMs,
        maxBytes: Math.min(maxBytes, MAX_ANSWER_BYTES),
      }),
    };
  }

  /** A new connection, not yet opened. */
  connection(scheme: Scheme, withoutLogin = false): ProxyConnection {
    const { host, port, user, pass } = this.options.proxy;
    const proxy = withoutLogin ? { scheme, host, port, user: null, pass: null } : { scheme, host, port, user, pass };
    return new ProxyConnection(this.options.network, proxy, this.#addresses, withoutLogin ? undefined : this.#login);
  }

  /** Ends a connection that was made with `connection()`, and counts its bytes. */
  async close(connection: ProxyConnection): Promise<void> {
    await connection.close(HANG_UP_MS);
    this.options.recorder.record.bytes += connection.bytes;
  }

  async hangUp(): Promise<void> {
    const idle = this.#idle;
    this.#idle = null;
    await idle?.connection.close(HANG_UP_MS + Math.min(idle.tookMs, HANG_UP_MS));
  }

  async #exchange(
    connection: ProxyConnection,
    request: PlannedRequest,
    how: { startedAt: number; staleMs?: number; maxBytes: number },
  ): Promise<Observation> {
    const { pool, recorder, signal } = this.options;
    const { scheme, route, asked, socksTarget, withoutLogin } = request;
    const { startedAt, staleMs } = how;
    const judge = pool.named(request.judge);
    const bytesBefore = connection.bytes;
    const cleanUps = [
      onAbort(signal, () => connection.abort()),
      ...this.#deadlines(connection, request, startedAt, staleMs),
    ];
    const context = {
      scrub: (text: string) => recorder.scrub(text),
      hasLogin: recorder.record.hasLogin && !withoutLogin,
    };

    let end: Observation['end'];
    let endedAt: number;
    try {
      if (staleMs === undefined) await connection.open();
      // The request and what it is compared with must be of the same moment, or a judge's restart could fall between.
      const { baseline } = judge;
      const sent = { maxBytes: how.maxBytes, ...judge.request(asked) };
      const question = { asked, request: sent, ...context };
      const response = await this.#send(connection, request, sent, staleMs !== undefined).catch((error: unknown) =>
        salvagedFrom(error, baseline, question),
      );
      endedAt = performance.now();
      end = endOf(response, baseline, question);
    } catch (error) {
      endedAt = performance.now();
      end = failureEnd(failureIn(error), context);
    } finally {
      for (const cleanUp of cleanUps) cleanUp();
    }

    recorder.record.bytes += connection.bytes - bytesBefore;
    if (connection.address) {
      this.#addresses = [connection.address];
      // Of two requests that overlapped, one connection is kept.
      this.#idle?.connection.abort();
      this.#idle = { connection, request, tookMs: endedAt - startedAt };
    }
    return {
      client: 'socket',
      scheme,
      route,
      judge: judge.name,
      asked,
      socksTarget,
      withoutLogin,
      reused: staleMs !== undefined || undefined,
      ...timesOf(connection, startedAt, endedAt, recorder),
      silentMs: end.kind === 'deadline' ? Math.round(endedAt - Math.max(startedAt, connection.heardAt)) : undefined,
      certificateError: connection.badCertificate?.error,
      end,
    };
  }

  async #send(
    connection: ProxyConnection,
    { route, socksTarget, anyTls }: PlannedRequest,
    request: JudgeRequest,
    reused: boolean,
  ): Promise<HttpResponse> {
    if (route === 'forward') return connection.forward(request);
    if (!reused) {
      await connection.tunnel(request.target, socksTarget ?? 'address', USER_AGENT);
      if (route === 'tls') await connection.secure(request.target, anyTls ? this.options.network.anyTls : undefined);
    }
    return connection.get(request);
  }

  /** Gives the functions that cancel them. */
  #deadlines(
    connection: ProxyConnection,
    { timeoutMs, firstWordsMs }: PlannedRequest,
    startedAt: number,
    staleMs?: number,
  ): (() => void)[] {
    const connectMs = Math.max(CONNECT_MS, this.options.recorder.record.timeoutMs / 2);
    const limits: [number | undefined, () => boolean][] = [
      [connectMs, () => connection.reached === 'nothing'],
      [firstWordsMs, () => !hasSpoken(connection)],
      [staleMs, () => connection.heardAt < startedAt],
    ];
    const early = limits.flatMap(([ms = Infinity, applies]) =>
      ms < timeoutMs ? [afterPendingReads(ms, () => applies() && connection.expire(ms))] : [],
    );
    return [afterPendingReads(timeoutMs, () => connection.expire(timeoutMs)), ...early];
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

export function timesOf(
  { reached, reachedAt }: ProxyConnection,
  startedAt: number,
  endedAt: number,
  recorder: Recorder,
): Pick<Observation, 'startMs' | 'endMs' | 'phases' | 'reached'> {
  const phases: Observation['phases'] = {};
  for (const phase of PHASES) {
    const at = reachedAt[phase] ?? -Infinity;
    if (at >= startedAt) phases[phase] = Math.round(at - startedAt);
  }
  return { startMs: recorder.ms(startedAt), endMs: recorder.ms(endedAt), phases, reached };
}
