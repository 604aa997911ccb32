import { isIPv6 } from 'node:net';
import { addressesIn, canonicalAddress, reachOf } from '../proxy/addresses.js';
import type { Ended } from './clients/client.js';
import { outcomeOf } from './outcome.js';
import { isMeasurement, responseOf, type CheckRecord, type Control, type Observation } from './record.js';
import type { ControlTargets } from './control-targets.js';

/** Writes a record for the loop. It can add to it, and can neither change nor remove what is there. */
export class Recorder {
  #record: CheckRecord;

  constructor(
    record: CheckRecord,
    private readonly controlTargets: ControlTargets,
  ) {
    this.#record = record;
  }

  get record(): CheckRecord {
    return this.#record;
  }

  addRequest({ observation, bytes, localAddress }: Ended): void {
    const { judge, asked, startMs, endMs } = observation;
    const record = this.#record;
    this.#record = isMeasurement(asked)
      ? { ...record, measurements: [...(record.measurements ?? []), observation], bytes: record.bytes + bytes }
      : { ...record, observations: [...record.observations, observation], bytes: record.bytes + bytes };
    if (outcomeOf(observation) === 'out-of-sockets')
      this.addControl({ of: 'our-side', startMs, endMs, cause: 'this machine ran out of sockets' });
    if (responseOf(observation)?.kind !== 'response') return;

    if (!Object.hasOwn(record.judges, judge))
      this.#record = { ...this.#record, judges: { ...record.judges, [judge]: this.controlTargets.factsOf(judge) } };
    // A proxy may see us at our end of its connection, while the judges see us over another family.
    const local = canonicalAddress(localAddress ?? '');
    const ours = [...(local ? [local] : []), ...this.#ofThisMachineIn(observation)];
    this.#addOwnAddresses(ours.filter((one) => !record.ownAddresses.includes(one) && this.#tellsWhoWeAre(one)));
  }

  addControl(control: Control): void {
    this.#record = { ...this.#record, controls: [...this.#record.controls, control] };
    if (this.#record.ownAddresses.length > 0) this.#addOwnAddresses([]);
  }

  /** Notes how the check ended, and gives the whole record. */
  end(ending: Pick<CheckRecord, 'halted' | 'absentJudge' | 'unnamedJudge'>): CheckRecord {
    return { ...this.#record, ...ending };
  }

  /** This machine's other addresses, where a header passes one on. */
  #ofThisMachineIn(seen: Observation): string[] {
    const { added = {}, exit } = responseOf(seen) ?? {};
    const named = Object.values(added).flatMap(addressesIn);
    return named.filter(
      (one) => one !== exit && isIPv6(one) && this.controlTargets.monitor.uplink.isOnAnInterface(one),
    );
  }

  /** Behind a router, countless machines have the same private IPv4 address as we do. */
  #tellsWhoWeAre(address: string): boolean {
    const isPublic = (one: string) => reachOf(one) === 'public';
    return isIPv6(address) || isPublic(address) || !this.controlTargets.pool.ownAddresses.some(isPublic);
  }

  #addOwnAddresses(more: string[]): void {
    const ownAddresses = [
      ...new Set([...this.#record.ownAddresses, ...this.controlTargets.pool.ownAddresses, ...more]),
    ];
    if (ownAddresses.length > this.#record.ownAddresses.length) this.#record = { ...this.#record, ownAddresses };
  }
}
