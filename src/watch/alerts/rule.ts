import { digest } from '../../history/row.js';
import type { AlertSettings } from '../../settings/watch-list.js';

export interface Rule extends AlertSettings {
  /** Its state is kept under this. The times are no part of it, so changing them repeats no alert. */
  key: string;
  /** Stands for its address wherever that is stored, since a URL holds the service's secret. */
  address: string;
}

/** A rule that is written twice counts once. */
export function rulesOf(alerts: readonly AlertSettings[]): Rule[] {
  const keyOf = (parts: unknown[]) => digest(JSON.stringify(parts)).toString('hex');
  const rules = alerts.map((alert) => {
    const address = keyOf([alert.notify, alert.format, alert.secret]);
    return { ...alert, address, key: keyOf([address, alert.group, alert.expect.map(({ text }) => text).sort()]) };
  });
  return [...new Map(rules.map((rule) => [rule.key, rule])).values()];
}

/** One rule for each distinct address. */
export function addressesOf(rules: readonly Rule[]): Rule[] {
  return [...new Map(rules.map((rule) => [rule.address, rule])).values()];
}

/** All that may be shown of an address. */
export function originOf({ notify }: AlertSettings): string {
  return new URL(notify).origin;
}
