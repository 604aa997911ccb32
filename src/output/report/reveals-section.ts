import { grouped } from '../../common/text.js';
import { scrubberFor } from '../../proxy/scrub.js';
import type { Result } from '../../result/result.js';
import { REVEAL_STATES, REVEAL_TOPICS, revealsOf } from '../../result/reveals.js';
import { markup, type Html } from './html.js';

const MOST_CAUSES = 100;

/** Counts what the working proxies reveal. */
export class RevealCounts {
  readonly #topics = new Map(
    REVEAL_TOPICS.map((topic) => [topic, { states: new Map<string, number>(), causes: new Map<string, number>() }]),
  );
  #working = 0;

  add(result: Result): void {
    if (result.status !== 'ok') return;
    this.#working++;
    for (const { topic, state, why } of revealsOf(result)) {
      const { states, causes } = this.#topics.get(topic) ?? {};
      states?.set(state, (states.get(state) ?? 0) + 1);
      if (!causes || state !== 'not tested') continue;
      const cause = scrubberFor(result)(why);
      if (causes.has(cause) || causes.size < MOST_CAUSES) causes.set(cause, (causes.get(cause) ?? 0) + 1);
    }
  }

  render(): Html | false {
    const rows = [...this.#topics].map(([topic, { states, causes }]) => {
      const [commonest] = [...causes].sort((a, b) => b[1] - a[1]);
      const cells = REVEAL_STATES.map((state) => markup`<td class="number">${grouped(states.get(state) ?? 0)}</td>`);
      return markup`<tr><th>${topic}</th>${cells}<td class="cause">${commonest?.[0] ?? ''}</td></tr>`;
    });
    const titles = REVEAL_STATES.map((state) => markup`<th class="number">${state}</th>`);
    return (
      this.#working > 0 &&
      markup`<section class="card" id="reveals"><h2>What the working proxies reveal</h2>
<p class="muted">DNS counts as revealed if the proxy's resolver is yours too, which proves nothing of a public one. WebRTC and the
time zone are tested in a browser that is set up for the proxy.</p>
<div class="scroll"><table><thead><tr><th></th>${titles}<th>mostly because</th></tr></thead><tbody>${rows}</tbody></table></div></section>`
    );
  }
}
