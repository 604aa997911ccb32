// Evaluates each rule on its group, and queues a message when one is due. It sends nothing itself.
import { formatDuration } from '../../common/duration.js';
import type { Log } from '../../common/log.js';
import { iso, utcText } from '../../common/time.js';
import { createEventWriter } from '../../history/events.js';
import type { History } from '../../history/history.js';
import { States } from '../states.js';
import { subjectsOf, type WatchedProxy } from '../watched-proxies.js';
import { advance, type Due } from './alert-timing.js';
import type { Message } from './message.js';
import { mutedUntil } from './mutes.js';
import { Outbox } from './outbox.js';
import { nameOf, offenderLines, evaluateRule, type Evaluation } from './evaluate-rule.js';
import { addressesOf, originOf, type Rule } from './rule.js';

/** For a rule with no `for`. A worker that restarts is no reason for a message. */
const BLIND_AFTER_MS = 60_000;

export class Alerter {
  readonly #watchedSince = Date.now();
  readonly #alerts;
  readonly #blind;
  readonly #outbox;
  readonly #addEvent;

  constructor(
    private readonly rules: readonly Rule[],
    private readonly history: History,
    private readonly options: { log: Log; graceMs: number },
  ) {
    const { db } = history;
    this.#alerts = new States(db, 'alert');
    this.#blind = new States(db, 'blind');
    this.#outbox = new Outbox(db);
    this.#addEvent = createEventWriter(db);
  }

  /** Drops what was kept for rules that are no longer in the settings. */
  enrol(): void {
    const addresses = this.rules.map(({ address }) => address);
    this.#alerts.keepOnly(this.rules.map(({ key }) => key));
    this.#blind.keepOnly(addresses);
    new States(this.history.db, 'delivery').keepOnly(addresses);
    const dropped = this.#outbox.keepOnly(addresses);
    if (dropped > 0)
      this.options.log.warn(
        { dropped },
        `undelivered alerts for an address that is no longer in the settings were dropped: ${dropped}`,
      );
    for (const rule of this.rules)
      if (!this.#alerts.get(rule.key)) this.#follow(rule, { trend: 'open', findings: [], text: 'not looked at yet' });
  }

  /** `trouble` is why nothing can be checked just now. No vendor is judged meanwhile. */
  look(trouble: string | null): void {
    const groups = new Map<string | undefined, WatchedProxy[]>();
    const proxiesOf = (group: string | undefined) => {
      const withExits = this.rules.some(
        (rule) => rule.group === group && rule.expect.some(({ figure }) => figure === 'exits'),
      );
      const proxies = groups.get(group) ?? subjectsOf(this.history.db, group, { ...this.options, withExits });
      groups.set(group, proxies);
      return proxies;
    };
    const readings = this.rules.map((rule) => {
      const blind: Evaluation = {
        trend: 'open',
        findings: [],
        text: `cannot check: ${trouble ?? ''}`,
        blindness: trouble ?? undefined,
      };
      return { rule, evaluation: trouble === null ? evaluateRule(rule, proxiesOf(rule.group)) : blind };
    });

    this.history.db
      .transaction(() => {
        for (const { rule, evaluation } of readings) this.#follow(rule, evaluation);
        for (const { address } of addressesOf(this.rules))
          this.#followSight(
            address,
            readings.filter(({ rule }) => rule.address === address),
          );
      })
      .immediate();
  }

  #follow(rule: Rule, evaluation: Evaluation): void {
    const { key, group, address, format } = rule;
    const before = this.#alerts.get(key);
    const { times, due } = advance(before, evaluation.trend, {
      ...this.#timing(rule),
      // Reminders do not pile up behind a receiver that is down.
      remindMs: this.#outbox.waitingFor(address).length > 0 ? undefined : rule.remind,
    });
    const expect = rule.expect.map(({ text }) => text);
    this.#alerts.set(key, {
      group: group ?? null,
      expect,
      notify: originOf(rule),
      format,
      address,
      ...times,
      text: evaluation.text,
    });
    if (!due) return;

    const length = formatDuration(due.outageMs);
    const headline = {
      alert: `failing since ${utcText(times.since)} UTC`,
      reminder: `still failing after ${length}`,
      resolved: `resolved after ${length}`,
    }[due.kind];
    const detail = `${headline}. ${evaluation.text}`;
    const offenders = due.kind === 'resolved' ? [] : offenderLines(evaluation, this.history);
    const [first] = evaluation.findings;
    const message = {
      group,
      expect: first?.expectation.text,
      value: first?.value,
      text: [`${nameOf(group)}: ${detail}`, ...offenders].join('\n'),
    };
    this.#tell(
      address,
      due,
      due.kind === 'resolved' ? 'resolved' : 'alert',
      message,
      due.kind === 'reminder' ? null : detail,
    );
  }

  /** An address hears once that we cannot check, however many rules it has. */
  #followSight(address: string, readings: readonly { rule: Rule; evaluation: Evaluation }[]): void {
    const isAnyTold = () =>
      [...this.#blind.all()].some(([other, { failingSince }]) => other !== address && failingSince !== null);
    const heard = readings.filter(({ rule }) => !this.#timing(rule).isMuted);
    const cause = heard.find(({ evaluation }) => evaluation.blindness)?.evaluation.blindness;
    const { times, due } = advance(this.#blind.get(address), cause === undefined ? 'holds' : 'fails', {
      now: Date.now(),
      watchedSince: this.#watchedSince,
      forMs: Math.min(...heard.map(({ rule }) => rule.for ?? BLIND_AFTER_MS)),
      isMuted: heard.length === 0,
    });
    this.#blind.set(address, times);
    if (!due) return;

    const text =
      due.kind === 'resolved'
        ? `proxybus can check again, after ${formatDuration(due.outageMs)}.`
        : `proxybus cannot check since ${utcText(times.since)} UTC: ${cause ?? ''}. This counts against no vendor.`;
    // Every address gets the message, but it is one event.
    this.#tell(address, due, due.kind === 'resolved' ? 'resolved' : 'blind', { text }, isAnyTold() ? null : text);
  }

  #tell(
    address: string,
    due: NonNullable<Due>,
    type: 'alert' | 'resolved' | 'blind',
    content: Omit<Message, 'at' | 'type'>,
    eventDetail: string | null,
  ): void {
    const at = Date.now();
    const id =
      eventDetail === null ? undefined : this.#addEvent({ at, type, group: content.group, detail: eventDetail });
    const reminder = due.kind === 'reminder' || undefined;
    this.#outbox.add(address, {
      id,
      at: iso(at),
      type,
      ...content,
      reminder,
      outageSeconds: Math.round(due.outageMs / 1000),
    });
    this.options.log[type === 'resolved' ? 'info' : 'warn'](
      { alert: type, group: content.group },
      content.text.split('\n', 1)[0] ?? '',
    );
  }

  #timing(rule: Rule) {
    const isMuted = mutedUntil(this.history.db, rule.group) !== null;
    return { now: Date.now(), watchedSince: this.#watchedSince, forMs: rule.for ?? 0, isMuted };
  }
}
