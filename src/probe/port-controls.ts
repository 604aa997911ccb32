// What our own network does to the ports that a list uses: it may answer in their place, or block them.
import type { Endpoint } from '../common/endpoint.js';
import type { Log } from '../common/log.js';
import type { JudgePool } from '../judge/judge-pool.js';
import { WEB_PORT, type Decoy } from '../net/decoy.js';
import type { Monitor } from '../pacing/own-side-monitor.js';
import { hasSpoken, outcomeOf } from './outcome.js';
import type { Observation } from './record.js';

interface PortsOptions {
  decoy: Decoy;
  pool: JudgePool;
  monitor: Monitor;
  log: Log;
}

/** Even a strict firewall lets these out. */
const USUAL_PORTS = [WEB_PORT, 443];
/** How many hosts must fail at a port, with none open, before we warn: at the end of a run, and during it. */
const SHUT_HOSTS = { atTheEnd: 3, meanwhile: 200 };

export class Ports {
  readonly #warned = new Set<string>();
  /** The hosts at which an unusual port did not open, and the first such port. */
  readonly #shutHosts = new Set<string>();
  #shutPort = 0;
  #hasRefusal = false;
  #isFirewallRuledOut = false;
  #firewallTrial: Promise<void> | undefined;
  #hasTriedVpn = false;

  constructor(private readonly options: PortsOptions) {}

  /** Why answers at this port say nothing about the proxy, or null. */
  async interception(proxy: Endpoint, showsUs: boolean): Promise<string | null> {
    if (!(await this.options.decoy.isIntercepted(proxy, showsUs))) return null;
    const cause = `something on our own network, such as a cache or a filter, answers every connection to port ${proxy.port}`;
    this.#warnOnce('interception', `${cause}, so proxies at that port cannot be checked from here`);
    return cause;
  }

  hear(seen: Observation, proxy: Endpoint): void {
    if (seen.client !== 'socket') return;
    const outcome = outcomeOf(seen);
    if (outcome === 'dropped' && !hasSpoken(seen)) void this.#tryVpn(proxy);
    if (this.#isFirewallRuledOut || !this.#isUnusual(proxy.port)) return;

    if (seen.reached !== 'nothing') this.#isFirewallRuledOut = true;
    if (outcome !== 'closed-port' && outcome !== 'no-connection' && outcome !== 'no-route') return;
    this.#hasRefusal ||= outcome === 'closed-port';
    this.#shutPort ||= proxy.port;
    if (this.#shutHosts.size < SHUT_HOSTS.meanwhile) this.#shutHosts.add(proxy.host);
    else this.close();
  }

  /** Before the first silent port is taken for dead, the same port is tried at a judge's address. */
  async tryFirewall(proxy: Endpoint): Promise<void> {
    const { pool, monitor } = this.options;
    if (this.#isFirewallRuledOut || this.#hasRefusal || !this.#isUnusual(proxy.port)) return;
    const judge = pool.endpoints().find(({ host }) => this.#isAsFar(host, proxy.host));
    if (!judge) return;
    await (this.#firewallTrial ??= monitor.answers({ host: judge.host, port: proxy.port }).then((hasAnswered) => {
      if (hasAnswered) this.#isFirewallRuledOut = true;
      else this.#warnOfFirewall(proxy.port);
    }));
  }

  /** A firewall that refuses looks just like closed ports, so only a whole list of them is a sign. */
  close(): void {
    const [host = ''] = this.#shutHosts;
    const judges = this.options.pool.endpoints();
    const hasUnusualJudge = () =>
      judges.some((one) => !USUAL_PORTS.includes(one.port) && this.#isAsFar(one.host, host));
    if (this.#shutHosts.size >= SHUT_HOSTS.atTheEnd && !hasUnusualJudge()) this.#warnOfFirewall(this.#shutPort);
  }

  async #tryVpn({ host }: Endpoint): Promise<void> {
    if (this.#hasTriedVpn) return;
    this.#hasTriedVpn = true;
    if (!(await this.options.decoy.opensEverything(host))) return;
    this.#warnOnce(
      'vpn',
      'something on our side, such as a VPN client, accepts every connection itself, so a closed port shows as "reset" or "timeout"',
    );
  }

  #warnOfFirewall(port: number): void {
    if (this.#isFirewallRuledOut) return;
    this.#warnOnce(
      'firewall',
      `no port of the list has opened, apart from 80 and 443: a firewall on our network may block ports such as ${port}`,
    );
  }

  #isUnusual(port: number): boolean {
    return !USUAL_PORTS.includes(port) && !this.options.pool.judges.some(({ target }) => target.port === port);
  }

  #isAsFar(host: string, as: string): boolean {
    const { uplink } = this.options.monitor;
    return uplink.distanceOf(host) >= uplink.distanceOf(as);
  }

  #warnOnce(topic: string, text: string): void {
    if (!this.#warned.has(topic)) this.options.log.warn({ cause: topic }, text);
    this.#warned.add(topic);
  }
}
