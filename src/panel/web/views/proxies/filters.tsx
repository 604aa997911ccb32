import { useLayoutEffect, useRef } from 'preact/hooks';
import { countryName } from '../../lib/format.js';
import { linkTo, setParams, type Params } from '../../lib/place.js';

type Options = [value: string, title: string][];

const TYPING_MS = 200;
const plain = (...values: string[]): Options => values.map((value) => [value, value]);

export function Filters({ filters, countries }: { filters: Params; countries: string[] }) {
  const named: Options = countries.filter((code) => /^[A-Z]{2}$/.test(code)).map((code) => [code, countryName(code)]);
  const choices: [name: string, title: string, options: Options][] = [
    ['status', 'Status', plain('ok', 'unsafe', 'dead', 'unknown')],
    ['anonymity', 'Anonymity', plain('elite', 'anonymous', 'transparent')],
    ['protocol', 'Protocol', plain('http', 'https', 'socks4', 'socks5')],
    ['country', 'Country', named.sort(([, a], [, b]) => a.localeCompare(b))],
    ['maxLatency', 'Latency', ['100', '250', '500', '1000', '2500'].map((ms) => [ms, `≤ ${ms} ms`])],
    ['minScore', 'Score', ['100', '90', '75', '50'].map((score) => [score, `score ≥ ${score}`])],
    ['maxAge', 'Checked', ['15m', '1h', '24h', '7d'].map((age) => [age, `within ${age}`])],
  ];
  if (filters.reason) choices.push(['reason', 'Reason', []]);

  return (
    <div class="filters" role="search">
      <Search value={filters.search ?? ''} />
      {choices.map(([name, title, options]) => (
        <Choice key={name} name={name} title={title} options={options} value={filters[name] ?? ''} />
      ))}
      {Object.keys(filters).length > 0 && (
        <a class="button quiet" href={linkTo('proxies')}>
          Reset
        </a>
      )}
    </div>
  );
}

/** The field is left alone while the user types, whatever else is redrawn meanwhile. */
function Search({ value }: { value: string }) {
  const field = useRef<HTMLInputElement>(null);
  const timer = useRef<ReturnType<typeof setTimeout>>();
  useLayoutEffect(() => {
    if (field.current && field.current !== document.activeElement) field.current.value = value;
  }, [value]);
  useLayoutEffect(() => () => clearTimeout(timer.current), []);
  const typed = () => {
    clearTimeout(timer.current);
    timer.current = setTimeout(() => setParams({ search: field.current?.value.trim() }), TYPING_MS);
  };
  return (
    <input ref={field} type="search" aria-label="Search" placeholder="Search address, user or city" onInput={typed} />
  );
}

function Choice({ name, title, options, value }: { name: string; title: string; options: Options; value: string }) {
  // A link may name a value that is not on offer.
  const all = value === '' || options.some(([offered]) => offered === value) ? options : [...options, ...plain(value)];
  return (
    <select
      aria-label={title}
      data-set={value !== ''}
      value={value}
      onChange={({ currentTarget }) => setParams({ [name]: currentTarget.value })}
    >
      <option value="">{value === '' ? title : 'any'}</option>
      {all.map(([offered, text]) => (
        <option key={offered} value={offered}>
          {text}
        </option>
      ))}
    </select>
  );
}
