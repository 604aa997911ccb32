import { createHash } from 'node:crypto';
import { count, grouped } from '../../common/text.js';
import type { Evidence } from '../../result/availability.js';
import { compare, Figures, sharedExitRows, type GroupFigures } from '../../result/comparison.js';
import { overallAnswer } from '../../result/overall.js';
import { STATUSES, withoutRecord, type Result, type Status } from '../../result/result.js';
import { formatShare } from '../../result/units.js';
import { keyOf, Sources, type Row } from '../compared-lists.js';
import { SCRIPT, STYLE } from './assets.js';
import { availabilitySection } from './availability-section.js';
import { Charts } from './charts.js';
import { Html, markup } from './html.js';
import { RevealCounts } from './reveals-section.js';
import { sortableTable, unsafeEntry } from './rows.js';

/** Near the start of every report. It tells a folder that `--out` wrote from any other. */
export const REPORT_MARK = '<meta name="generator" content="proxybus">';

/** The most proxies that are listed one by one, which keeps the page quick to open. The figures count them all. */
const MOST_LISTED: Record<Status, number> = { ok: 5000, unsafe: 500, dead: 1000, unknown: 500 };
const MOST_COMPARED = 12;
const STATUS_TITLES: Record<Status, string> = { ok: 'Working', unsafe: 'Unsafe', dead: 'Dead', unknown: 'No verdict' };
const SCRIPT_HASH = createHash('sha256').update(SCRIPT).digest('base64');
const POLICY = `default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${SCRIPT_HASH}'`;

export interface ReportText {
  /** What a reader must know about the selection, such as its filters. */
  notes?: readonly string[];
  /** The sources of the data. A URL in one becomes a link. */
  credits?: readonly string[];
  /** From the history: each group's availability and outages. */
  evidence?: readonly Evidence[];
}

/** One HTML page about any number of Results. It loads nothing and holds no password. */
export class HtmlReport {
  readonly #figures = new Figures();
  readonly #sources = new Sources();
  readonly #charts = new Charts();
  readonly #reveals = new RevealCounts();
  readonly #listed: Row[] = [];
  readonly #seen: Record<Status, number> = { ok: 0, unsafe: 0, dead: 0, unknown: 0 };
  #firstCheck = Infinity;
  #lastCheck = -Infinity;

  add(result: Result, group: string | null = null): void {
    this.#figures.add(result);
    this.#sources.add({ result, group });
    this.#charts.add(result);
    this.#reveals.add(result);
    if (this.#seen[result.status]++ < MOST_LISTED[result.status])
      this.#listed.push({ result: withoutRecord(result), group });
    const checkedAt = Date.parse(result.checkedAt ?? '');
    if (checkedAt < this.#firstCheck) this.#firstCheck = checkedAt;
    if (checkedAt > this.#lastCheck) this.#lastCheck = checkedAt;
  }

  page({ notes = [], credits = [], evidence = [] }: ReportText = {}): string {
    const figures = this.#figures.summary();
    const sources = this.#sources.compared();
    const rows = STATUSES.flatMap((status) => this.#listed.filter(({ result }) => result.status === status)).map(
      (row) => ({ result: row.result, source: sources.get(keyOf(row))?.name ?? null }),
    );
    const unsafe = rows.filter(({ result }) => result.status === 'unsafe');

    return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8">${new Html(REPORT_MARK)}
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Proxy report</title><style>${new Html(STYLE)}</style></head><body>
<header><h1>Proxy report</h1>
<p class="muted">${count(figures.total, 'proxy', 'proxies')}${this.#period()}. ${notes.join(' ')}</p></header>
${counts(figures)}
${evidence.map(availabilitySection)}
<div class="overview">${comparison(sources.size > 0 ? [...sources.values()] : [{ name: '', sums: this.#figures }])}
${this.#charts.render()}</div>
${this.#reveals.render()}
${unsafe.length > 0 && unsafeSection(unsafe.map(unsafeEntry), figures.unsafe)}
<section class="card"><h2>Proxies</h2>
<p class="muted">Click a column's title to sort by it. A wide table scrolls sideways. ${leftOut(rows.length, figures.total)}</p>
<div class="scroll">${sortableTable(rows)}</div></section>
<footer><p>Made by proxybus. Passwords are masked. The exit is the address that a site sees. An elite proxy does not show
itself, an anonymous one shows that it is a proxy, and a transparent one passes on the user's address. Places and networks
come from databases, which can be wrong.</p>${credits.map(credit)}</footer>
<script>${new Html(SCRIPT)}</script></body></html>
`.markup;
  }

  #period(): string {
    if (this.#firstCheck > this.#lastCheck) return '';
    const minute = (ms: number) => new Date(ms).toISOString().slice(0, 16).replace('T', ' ');
    const [first, last] = [minute(this.#firstCheck), minute(this.#lastCheck)];
    return `, checked ${first === last ? `at ${first}` : `from ${first} to ${last}`} UTC`;
  }
}

function counts(figures: GroupFigures): Html {
  const card = (tone: string, title: string, amount: number, note: string) =>
    markup`<div class="card ${tone}">${title}<b>${grouped(amount)}</b><span class="muted">${note}</span></div>`;
  const shareOf = (amount: number) => (figures.total > 0 ? formatShare(amount, figures.total) : '');
  const statuses = STATUSES.map((status) =>
    card(status, STATUS_TITLES[status], figures[status], shareOf(figures[status])),
  );
  const countries = figures.countries > 0 ? `in ${count(figures.countries, 'country', 'countries')}` : '';
  return markup`<div class="counts">${statuses}${card('accent', 'Distinct exits', figures.exits, countries)}</div>`;
}

function comparison(sources: readonly { name: string; sums: Figures }[]): Html {
  const all = sources.map((source) => ({ ...source, figures: source.sums.summary() }));
  const largest = new Set(all.toSorted((a, b) => b.figures.total - a.figures.total).slice(0, MOST_COMPARED));
  const shown = all.filter((source) => largest.has(source));
  const sharing = shown.map(({ name, sums }) => ({
    name,
    sharedExits: sums.sharedExits(shown.map((other) => other.sums)),
  }));
  const rows = [...compare(shown.map(({ figures }) => figures)), ...sharedExitRows(sharing)].map(({ title, cells }) => {
    const values = cells.map(({ text, best }) => markup`<td class="${best && 'best'}">${text}</td>`);
    return markup`<tr><th>${title}</th>${values}</tr>`;
  });
  const several = all.length > 1;
  const head = several && markup`<thead><tr><th></th>${shown.map(({ name }) => markup`<th>${name}</th>`)}</tr></thead>`;
  return markup`<section class="card"><h2>${several ? 'Side by side' : 'Figures'}</h2>
${several && markup`<p><b>${overallAnswer(shown)}</b></p>`}
<p class="muted">${several && 'The best value in a row is bold.'} The rows below "No verdict" count working proxies only.
${shown.length < all.length && `These are the largest ${shown.length} of ${grouped(all.length)}.`}</p>
<div class="scroll"><table id="comparison">${head}<tbody>${rows}</tbody></table></div></section>`;
}

function unsafeSection(entries: Html[], total: number): Html {
  return markup`<section class="card" id="unsafe"><h2>Unsafe proxies</h2>
<p class="muted">These changed what they carried, or intercepted TLS. ${leftOut(entries.length, total)}</p>
<ul>${entries}</ul></section>`;
}

function leftOut(listed: number, total: number): string {
  return listed < total ? `${grouped(listed)} of ${grouped(total)} are listed here. The figures count them all.` : '';
}

function credit(text: string): Html {
  const pieces = text.split(/(https:\/\/[^\s)]+)/);
  return markup`<p>${pieces.map((piece, index) => (index % 2 ? markup`<a href="${piece}">${piece}</a>` : piece))}</p>`;
}
