import { reachOf } from '../proxy/addresses.js';
import type { Ended } from './clients/client.js';
import { outcomeOf } from './outcome.js';
import { isMeasurement, responseOf, type CheckRecord, type Control } from './record.js';
import type { Witnesses } from './witnesses.js';

/** Writes a record for the loop. It can add to it, and can neither change nor remove what is there. */
export class Recorder {
  #record: CheckRecord;

  constructor(
    record: CheckRecord,
    private readonly witnesses: Witnesses,
  ) {
    this.#record = record;
  }

  get record(): CheckRecord {
    return this.#record;
  }

  addRequest({ observation, bytes, localAddress }: Ended): void {
    const { judge, asked, startMs, endMs } = observation;
    const record = this.#record;
    const list = isMeasurement(asked) ? 'measurements' : 'observations';
    this.#record = { ...record, [list]: [...(record[list] ?? []), observation], bytes: record.bytes + bytes };
    if (outcomeOf(observation) === 'out-of-sockets')
      this.addControl({ of: 'our-side', startMs, endMs, cause: 'this machine ran out of sockets' });
    if (responseOf(observation)?.kind !== 'response') return;

    if (!Object.hasOwn(record.judges, judge))
      this.#record = { ...this.#record, judges: { ...record.judges, [judge]: this.witnesses.factsOf(judge) } };
    // A proxy may see us at our end of its connection, while the judges see us over another family.
    this.#addOwnAddresses(localAddress && reachOf(localAddress) === 'public' ? [localAddress] : []);
  }

  addControl(control: Control): void {
    this.#record = { ...this.#record, controls: [...this.#record.controls, control] };
    if (this.#record.ownAddresses.length > 0) this.#addOwnAddresses([]);
  }

  /** Notes how the check ended, and gives the whole record. */
  end(ending: Pick<CheckRecord, 'halted' | 'absentJudge'>): CheckRecord {
    return { ...this.#record, ...ending };
  }

  #addOwnAddresses(more: string[]): void {
    const ownAddresses = [...new Set([...this.#record.ownAddresses, ...this.witnesses.pool.ownAddresses, ...more])];
    if (ownAddresses.length > this.#record.ownAddresses.length) this.#record = { ...this.#record, ownAddresses };
  }
}
