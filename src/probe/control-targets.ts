import { isIP } from 'node:net';
import type { Endpoint } from '../common/endpoint.js';
import type { Log } from '../common/log.js';
import type { Baseline } from '../judge/baseline.js';
import type { JudgePool, ReadyJudge } from '../judge/judge-pool.js';
import type { JudgeControl } from '../judge/judge.js';
import { ReachHost } from '../judge/reach-host.js';
import { REPLY } from '../judge/request.js';
import { SharedControl } from '../judge/shared-control.js';
import { StunServer } from '../judge/stun-server.js';
import { acceptsWebSocket } from '../judge/websocket.js';
import { Decoy } from '../net/decoy.js';
import type { Network } from '../net/network.js';
import type { Monitor } from '../pacing/own-side-monitor.js';
import type { Clock } from './clock.js';
import { isSameQuestion } from './controls.js';
import { isAnswer, outcomeOf } from './outcome.js';
import type { JudgeChoice, JudgeControlStep } from './plan/steps.js';
import { Ports } from './port-controls.js';
import type { Control, JudgeFacts, Observation } from './record.js';

export interface ControlTargetOptions {
  network: Network;
  pool: JudgePool;
  monitor: Monitor;
  log: Log;
  reach: readonly Endpoint[];
  /** Without it, the one that our own judge announces. */
  stun?: Endpoint;
}

interface Asker {
  clock: Clock;
  timeoutMs: number;
  signal: AbortSignal;
}

/**
 * What a check can ask besides its proxy: the judges, the `--reach` hosts, the STUN server and our own side. Controls
 * go to these.
 */
export class ControlTargets {
  readonly network: Network;
  readonly pool: JudgePool;
  readonly monitor: Monitor;
  readonly ports: Ports;
  readonly stun: StunServer;
  readonly reachHosts: readonly ReachHost[];
  readonly #firstChoices = new WeakMap<Baseline, JudgeChoice>();
  readonly #socketControls = new Map<string, SharedControl>();

  constructor({ network, pool, monitor, reach, stun, log }: ControlTargetOptions) {
    this.network = network;
    this.pool = pool;
    this.monitor = monitor;
    this.ports = new Ports({ decoy: new Decoy(network.dial), pool, monitor, log });
    this.stun = new StunServer(stun, pool, network);
    this.reachHosts = reach.map((endpoint) => new ReachHost(endpoint, network));
  }

  reachHost(name: string): ReachHost {
    const host = this.reachHosts.find((one) => one.name === name);
    if (!host) throw new Error(`${name} is no --reach host of this run`);
    return host;
  }

  /** The judges that work or should be back soon. `offset`, from 0 to 1, spreads checks over them. */
  judges(offset: number): JudgeChoice[] {
    const choices = this.pool.judges
      .filter((judge): judge is ReadyJudge => judge.baseline !== null && this.pool.expects(judge))
      .map((judge) => this.#choiceOf(judge));
    return [...choices.splice(Math.floor(offset * choices.length)), ...choices];
  }

  factsOf(judge: string): JudgeFacts {
    return factsOf(this.pool.named(judge));
  }

  /** Learns from a request how the judges and our own side are doing. `before` is the same check's last one. */
  hear(seen: Observation, before: Observation | undefined, proxy: Endpoint): void {
    const { pool, monitor } = this;
    const outcome = outcomeOf(seen);
    if (outcome === 'out-of-sockets') monitor.noteOutOfSockets();
    if (seen.phases.tcp !== undefined || outcome === 'closed-port')
      monitor.uplink.noteAnswer(proxy, seen.endMs - seen.startMs);
    this.ports.hear(seen, proxy);
    if (seen.asked !== REPLY || !isAnswer(seen)) return;

    pool.named(seen.judge).reputation.note(false);
    if (before?.end.kind !== 'response' || isAnswer(before) || before.judge === seen.judge) return;
    if (isSameQuestion(before, seen)) pool.named(before.judge).reputation.note(true);
  }

  /** Asks the other end of a failed request directly. */
  async control(step: JudgeControlStep, asker: Asker): Promise<Control> {
    const { judge, asked, sinceMs, notBeforeMs } = step;
    const { clock } = asker;
    const { startedAt, endedAt, cause, outOfSockets } = await this.#ask(step, asker);
    const failed = { startMs: sinceMs, endMs: clock.ms(), cause };
    if (outOfSockets) {
      this.monitor.noteOutOfSockets();
      return { of: 'our-side', ...failed };
    }
    if (cause !== null) return { of: 'judge', judge, asked, ...failed };
    const [startMs = 0, endMs = 0] = [startedAt, endedAt].map((at) => Math.max(notBeforeMs, clock.ms(at)));
    return { of: 'judge', judge, asked, startMs, endMs, cause };
  }

  /** Cached, since every step of every check needs it, and little of it changes until the judge has a new baseline. */
  #choiceOf(judge: ReadyJudge): JudgeChoice {
    const { baseline, outage, failedRecently, delayMs } = judge;
    const first = this.#firstChoices.get(baseline) ?? choiceOf(judge);
    this.#firstChoices.set(baseline, first);
    return { ...first, up: !outage, failedRecently, delayMs, hasIpv6: judge.traces.ipv6 ? true : undefined };
  }

  async #ask({ judge, asked, sinceMs, notBeforeMs }: JudgeControlStep, asker: Asker): Promise<JudgeControl> {
    const { clock, timeoutMs, signal } = asker;
    const startedAt = performance.now();
    const ended = (cause: string | null) => ({ startedAt, endedAt: performance.now(), cause });
    if (asked === 'handshake') return ended(await this.reachHost(judge).control(timeoutMs, signal));
    if (asked === 'udp') return ended(await this.stun.control());
    if (asked === 'socket') return ended(await this.#socketControl(this.pool.named(judge), asker));
    return this.pool.named(judge).control(asked, clock.at(sinceMs), clock.at(notBeforeMs));
  }

  #socketControl(judge: ReadyJudge, { timeoutMs, signal }: Asker): Promise<string | null> {
    const control = this.#socketControls.get(judge.name) ?? new SharedControl();
    this.#socketControls.set(judge.name, control);
    return control.run(async () => {
      const direct = { network: this.network, addresses: [judge.target.address], timeoutMs, signal };
      return (await acceptsWebSocket(judge.request('socket'), direct))
        ? null
        : 'it does not accept a WebSocket from us either';
    });
  }
}

function choiceOf(judge: ReadyJudge): JudgeChoice {
  const { name, target, outage, failedRecently, baseline } = judge;
  // Under TLS Chrome loads the small page, which has no style sheet.
  const hasStyle = !target.tls && baseline.ours?.site?.style !== undefined;
  return {
    name,
    tls: target.tls,
    up: !outage,
    failedRecently,
    offersSpeed: baseline.ours?.speed !== undefined,
    pageFiles: hasStyle ? ['style', 'script', 'image'] : ['script', 'image'],
    ...factsOf(judge),
  };
}

function factsOf({ baseline, target, delayMs, traces }: ReadyJudge): JudgeFacts {
  const { ours, fronted, reading, echoes, dropsForwardedFor, intercepted, parts, unsteadyParts } = baseline;
  const [unsteady] = unsteadyParts;
  const siteLimit = unsteady
    ? `${unsteady[0]}: ${unsteady[1]}`
    : !ours || ours.site
      ? null
      : 'the judge offers only a small page and its script';
  return {
    ours: ours !== null,
    fronted,
    named: !isIP(target.host),
    delayMs,
    headers: !reading.headers ? 'none' : dropsForwardedFor || intercepted ? 'some' : 'all',
    provesFresh: echoes.nonce || target.tls,
    takesLink: echoes.link,
    hasZone: ours?.dnsZone ? true : undefined,
    hasIpv6: traces.ipv6 ? true : undefined,
    parts: [...parts.keys()],
    siteLimit,
  };
}
