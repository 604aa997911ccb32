// The report is one file that loads nothing, so its style sheet and its script are written into it.

export const STYLE = `
:root { color-scheme: light dark; --page: #f5f6f8; --surface: #fff; --line: #e3e6eb; --text: #1b2130; --muted: #616b7d;
  --accent: #3061cf; --ok: #17804d; --unsafe: #a36400; --dead: #c53c43; }
@media screen and (prefers-color-scheme: dark) {
  :root { --page: #0f1218; --surface: #171b23; --line: #272d39; --text: #e3e7ee; --muted: #919bad;
    --accent: #7aa2f7; --ok: #4cc38a; --unsafe: #e5b04c; --dead: #f07f84; }
}
.accent { --tone: var(--accent); } .ok { --tone: var(--ok); } .unsafe { --tone: var(--unsafe); }
.dead { --tone: var(--dead); } .unknown { --tone: var(--muted); }
* { box-sizing: border-box; }
body { max-width: 1400px; margin: 0 auto; padding: 24px; background: var(--page); color: var(--text);
  font: 14px/1.45 system-ui, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif; font-variant-numeric: tabular-nums;
  display: grid; grid-template-columns: minmax(0, 1fr); gap: 14px; print-color-adjust: exact; }
h1, h2, p, ul, pre { margin: 0; padding: 0; }
h1 { font-size: 22px; } h2 { font-size: 15px; margin-bottom: 8px; }
p { overflow-wrap: anywhere; } a { color: inherit; }
.muted, footer { color: var(--muted); font-weight: 400; }
.mono, pre { font-family: ui-monospace, Menlo, Consolas, 'Liberation Mono', monospace; font-size: 12.5px; }
.card { min-width: 0; padding: 14px 16px; background: var(--surface); border: 1px solid var(--line); border-radius: 8px; }
.card > p.muted { margin-bottom: 8px; contain: inline-size; }
.counts, .overview, .charts { display: flex; flex-wrap: wrap; gap: 14px; }
.counts > * { flex: 1 1 140px; } .counts b { display: block; font-size: 26px; color: var(--tone); }
.overview > .card { flex: 1 1 auto; } .charts { flex: 3 1 640px; min-width: 0; } .charts > * { flex: 1 1 320px; }
.tag { padding: 1px 7px; border-radius: 9px; color: var(--tone); font-size: 12px; font-weight: 600; white-space: nowrap;
  background: color-mix(in srgb, var(--tone) 12%, transparent); }
table { width: 100%; border-collapse: collapse; }
th { text-align: left; font-weight: 400; }
thead th { font-weight: 600; }
.chart table { table-layout: fixed; }
.chart th { width: 44%; padding: 2px 8px 2px 0; overflow-wrap: anywhere; }
.chart td:last-child { width: 104px; text-align: right; white-space: nowrap; }
.chart td span { display: inline-block; width: 42px; }
.chart i { display: block; height: 12px; border-radius: 2px; background: var(--tone); }
.scroll { overflow: auto; }
.scroll th, .scroll td { padding: 5px 8px; border-bottom: 1px solid var(--line); }
.scroll tbody tr:last-child > * { border-bottom: 0; }
#comparison td, #comparison thead th, .number { text-align: right; }
#comparison td, #proxies { white-space: nowrap; }
.strip { display: flex; gap: 1px; height: 28px; } .strip i { flex: 1; max-width: 48px; border-radius: 2px; background: var(--tone); }
.strip .unknown { opacity: 0.3; } details { margin: 8px 0 14px; } summary { cursor: pointer; color: var(--muted); }
.availability .scroll { max-height: 60vh; } .availability td:not(:last-child) { white-space: nowrap; }
.best { color: var(--ok); font-weight: 700; }
#unsafe li { list-style: none; padding: 8px 0; border-top: 1px solid var(--line); }
pre { margin-top: 4px; padding: 6px 10px; border-radius: 6px; background: var(--page); white-space: pre-wrap; overflow-wrap: anywhere; }
.scroll:has(#proxies) { max-height: 85vh; }
#proxies { font-size: 13px; }
#proxies th { font: inherit; font-weight: 600; position: sticky; top: 0; background: var(--surface); }
#proxies td:not(.number) { white-space: normal; }
#proxies td:nth-child(2) { min-width: 34ch; overflow-wrap: anywhere; }
#proxies td.cause { min-width: 320px; white-space: normal; overflow-wrap: anywhere; color: var(--muted); }
button { padding: 0; border: 0; background: none; color: inherit; font: inherit; cursor: pointer; }
[aria-sort='ascending'] button::after { content: ' ↑'; } [aria-sort='descending'] button::after { content: ' ↓'; }
@media (max-width: 600px) { body { padding: 12px; } .card { padding: 12px; } #comparison td { white-space: normal; } }
@media screen and (max-width: 1000px) {
  #proxies, #proxies :is(thead, tbody) { display: block; white-space: normal; }
  #proxies tr { display: flex; flex-wrap: wrap; gap: 2px 12px; padding: 8px 0; border-bottom: 1px solid var(--line); }
  #proxies tr > :is(th, td:nth-child(n)) { position: static; min-width: 0; padding: 0; border: 0; overflow-wrap: anywhere; }
  #proxies td:empty { display: none; }
  #proxies td[data-title]:nth-child(n + 3)::before { content: attr(data-title) ' '; color: var(--muted); }
}
@media print { .scroll:has(#proxies), .availability .scroll { max-height: none; } }
`;

/** Sorts the table by the column whose title is clicked. Rows without a value there come last in either direction. */
export const SCRIPT = `
const table = document.getElementById('proxies');
const collator = new Intl.Collator('en', { numeric: true });
table?.tHead.addEventListener('click', ({ target }) => {
  const title = target.closest('th');
  if (!title) return;
  const direction = title.getAttribute('aria-sort') === 'ascending' ? -1 : 1;
  for (const other of title.parentElement.cells) other.removeAttribute('aria-sort');
  title.setAttribute('aria-sort', direction > 0 ? 'ascending' : 'descending');

  const rows = [...table.tBodies[0].rows].map((row) => {
    const cell = row.cells[title.cellIndex];
    if (!cell || cell.className === 'cause') return { row, key: '' };
    const { dataset, textContent } = cell;
    return { row, key: dataset.rank ?? textContent.trim(), isNumber: 'rank' in dataset };
  });
  rows.sort((a, b) => {
    if (a.key === '' || b.key === '') return (a.key === '') - (b.key === '');
    return direction * (a.isNumber ? a.key - b.key : collator.compare(a.key, b.key));
  });
  table.tBodies[0].replaceChildren();
  table.tBodies[0].append(...rows.map(({ row }) => row));
});
`;
