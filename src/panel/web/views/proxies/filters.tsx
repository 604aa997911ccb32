// One control for each entry of FILTERS, chosen by the kind of its input.
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { FILTER_NAMES, FILTERS, REQUIREMENTS, type FilterName } from '../../../../result/filter.js';
import type { StoredGroups, Summary } from '../../../shapes.js';
import { useApi } from '../../lib/api.js';
import { countryName, networkName, printable } from '../../lib/format.js';
import { linkTo, setParams, type Params } from '../../lib/place.js';
import { withoutPassword } from '../../lib/searches.js';
import { Toggle } from '../../parts/basics.js';

type Options = readonly (readonly [value: string, title: string])[];

/** In the page's URL, where no status at all means the working proxies. */
export const ANY_STATUS = 'any';
const ALWAYS_SHOWN: readonly FilterName[] = ['status', 'anonymity', 'protocol', 'country', 'maxLatency'];
const SWITCHES = FILTER_NAMES.filter((name) => FILTERS[name].input.kind === 'switch');
const MENUS = FILTER_NAMES.filter((name) => name !== 'require' && !SWITCHES.includes(name));
const TYPING_MS = 200;

export function Filters({ filters, summary, isChanged }: { filters: Params; summary?: Summary; isChanged: boolean }) {
  const [showsAll, setShowsAll] = useState(false);
  const groups = useApi<StoredGroups>('pool/groups', showsAll).data;
  const menus = (names: FilterName[]) =>
    names.map((name) => (
      <Menu key={name} name={name} options={optionsFor(name, summary, groups)} value={filters[name] ?? ''} />
    ));
  const others = MENUS.filter((name) => !ALWAYS_SHOWN.includes(name) && (showsAll || filters[name]));

  return (
    <>
      <div class="filters" role="search">
        <Search value={filters.search ?? ''} />
        {menus(MENUS.filter((name) => ALWAYS_SHOWN.includes(name)))}
        <button aria-expanded={showsAll} onClick={() => setShowsAll(!showsAll)}>
          {showsAll ? 'Fewer filters' : 'More filters'}
        </button>
        {isChanged && (
          <a class="button quiet" href={linkTo('proxies')}>
            Reset
          </a>
        )}
      </div>
      {others.length > 0 && <div class="filters">{menus(others)}</div>}
      {(showsAll || [...SWITCHES, 'require'].some((name) => filters[name])) && <Toggles filters={filters} />}
    </>
  );
}

function optionsFor(name: FilterName, summary?: Summary, groups?: StoredGroups): Options {
  const { input } = FILTERS[name];
  switch (input.kind) {
    case 'choices':
      return input.choices.map((choice) => [choice, choice]);
    case 'whole':
    case 'duration':
    case 'percent':
      return input.presets;
    case 'countries':
      return Object.keys(summary?.country ?? {})
        .filter((code) => /^[A-Z]{2}$/.test(code))
        .map((code) => [code, countryName(code)] as const)
        .sort(([, a], [, b]) => a.localeCompare(b));
    case 'asns':
      return summary?.networks.map((network) => [String(network.asn), networkName(network)]) ?? [];
    case 'id':
      return groups?.items.map(({ id }) => [id, printable(id)]) ?? [];
    case 'vantages':
      return groups?.vantages.map((name) => [name, printable(name)]) ?? [];
    case 'switch':
      return [];
  }
}

function Menu({ name, options, value }: { name: FilterName; options: Options; value: string }) {
  const { title } = FILTERS[name];
  // A link may name a value that is not on offer.
  const isOffered = value === '' || options.some(([offered]) => offered === value);
  const choose = (chosen: string) => {
    if (name === 'status') setParams({ status: chosen || ANY_STATUS });
    else setParams(name === 'reason' && chosen ? { reason: chosen, status: ANY_STATUS } : { [name]: chosen });
  };
  return (
    <select
      aria-label={title}
      data-set={value !== ''}
      value={value}
      onChange={({ currentTarget }) => choose(currentTarget.value)}
    >
      <option value="">{value === '' ? title : 'any'}</option>
      {[...options, ...(isOffered ? [] : [[value, printable(value)]])].map(([offered, text]) => (
        <option key={offered} value={offered}>
          {text}
        </option>
      ))}
    </select>
  );
}

function Toggles({ filters }: { filters: Params }) {
  const required = filters.require?.split(',') ?? [];
  const requiring = (name: string, on: boolean) => (on ? [...required, name] : required.filter((one) => one !== name));
  return (
    <div class="toggles" role="group" aria-label={FILTERS.require.title}>
      {Object.entries(REQUIREMENTS).map(([name, { title }]) => (
        <Toggle
          key={name}
          on={required.includes(name)}
          onChange={(on) => setParams({ require: requiring(name, on).join() })}
        >
          {title}
        </Toggle>
      ))}
      {SWITCHES.map((name) => (
        <Toggle
          key={name}
          on={filters[name] === 'true'}
          onChange={(on) => setParams({ [name]: on ? 'true' : undefined })}
        >
          {FILTERS[name].title.toLowerCase()}
        </Toggle>
      ))}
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
    timer.current = setTimeout(
      () => setParams({ search: withoutPassword(field.current?.value.trim() ?? '') }),
      TYPING_MS,
    );
  };
  return (
    <input
      ref={field}
      type="search"
      aria-label="Search"
      placeholder="Search address, user, city, network"
      onInput={typed}
    />
  );
}
