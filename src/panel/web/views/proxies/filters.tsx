// One control for each entry of FILTERS, chosen by the kind of its input.
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { FILTER_NAMES, FILTERS, REQUIREMENTS, type FilterName, type Requirement } from '../../../../result/filter.js';
import type { StoredGroups, Summary } from '../../../shapes.js';
import { queryOf, useApi } from '../../lib/api.js';
import { countryName, networkName, printable } from '../../lib/format.js';
import { linkTo, type Params } from '../../lib/place.js';
import { withoutPassword } from '../../lib/searches.js';
import { Toggle } from '../../parts/basics.js';
import { setFilters } from './listing.js';

type Options = readonly (readonly [value: string, title: string])[];

/** In the page's URL, where no status at all means the working proxies. */
export const ANY_STATUS = 'any';
const ALWAYS_SHOWN: readonly FilterName[] = ['status', 'anonymity', 'protocol', 'country', 'maxLatency'];
const ALWAYS_REQUIRABLE = 'tunnel';
/** The protocol is how a proxy is spoken to, and says nothing of what it carries. */
const CHOICE_TITLES: Params = { https: 'TLS to the proxy (https://)' };
const SWITCHES = FILTER_NAMES.filter((name) => FILTERS[name].input.kind === 'switch');
const MENUS = FILTER_NAMES.filter((name) => name !== 'require' && !SWITCHES.includes(name));
const TYPING_MS = 200;

export function Filters({ filters, summary, isChanged }: { filters: Params; summary?: Summary; isChanged: boolean }) {
  const [showsAll, setShowsAll] = useState(false);
  const groups = useApi<StoredGroups>('pool/groups', showsAll).data;
  // A menu offers what the other filters leave, and not just its own choice.
  const without = (name: FilterName) => (filters[name] ? `summary${queryOf({ ...filters, [name]: undefined })}` : null);
  const wider: Partial<Record<FilterName, Summary>> = {
    country: useApi<Summary>(without('country')).data,
    asn: useApi<Summary>(without('asn')).data,
  };
  const summaryFor = (name: FilterName) => (filters[name] ? wider[name] : undefined) ?? summary;
  const menus = (names: FilterName[]) =>
    names.map((name) => (
      <Menu key={name} name={name} options={optionsFor(name, summaryFor(name), groups)} value={filters[name] ?? ''} />
    ));
  const others = MENUS.filter((name) => !ALWAYS_SHOWN.includes(name) && (showsAll || filters[name]));
  const isToggled =
    SWITCHES.some((name) => filters[name]) || (filters.require ?? ALWAYS_REQUIRABLE) !== ALWAYS_REQUIRABLE;

  return (
    <>
      <div class="filters" role="search">
        <Search value={filters.search ?? ''} />
        {menus(MENUS.filter((name) => ALWAYS_SHOWN.includes(name)))}
        <Requires name={ALWAYS_REQUIRABLE} filters={filters} />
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
      {(showsAll || isToggled) && <Toggles filters={filters} />}
    </>
  );
}

function optionsFor(name: FilterName, summary?: Summary, groups?: StoredGroups): Options {
  const { input } = FILTERS[name];
  switch (input.kind) {
    case 'choices':
      return input.choices.map((choice) => [choice, CHOICE_TITLES[choice] ?? choice]);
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
    if (name === 'status') setFilters({ status: chosen || ANY_STATUS });
    else setFilters(name === 'reason' && chosen ? { reason: chosen, status: ANY_STATUS } : { [name]: chosen });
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

function Requires({ name, filters }: { name: Requirement; filters: Params }) {
  const required = filters.require?.split(',') ?? [];
  const others = required.filter((one) => one !== name);
  return (
    <Toggle
      on={required.includes(name)}
      onChange={(on) => setFilters({ require: (on ? [...others, name] : others).join() })}
    >
      {REQUIREMENTS[name].title}
    </Toggle>
  );
}

function Toggles({ filters }: { filters: Params }) {
  const names = (Object.keys(REQUIREMENTS) as Requirement[]).filter((name) => name !== ALWAYS_REQUIRABLE);
  return (
    <div class="toggles" role="group" aria-label={FILTERS.require.title}>
      {names.map((name) => (
        <Requires key={name} name={name} filters={filters} />
      ))}
      {SWITCHES.map((name) => (
        <Toggle
          key={name}
          on={filters[name] === 'true'}
          onChange={(on) => setFilters({ [name]: on ? 'true' : undefined })}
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
      () => setFilters({ search: withoutPassword(field.current?.value.trim() ?? '') }),
      TYPING_MS,
    );
  };
  return (
    <input
      ref={field}
      type="search"
      aria-label="Search"
      placeholder="Search URL, user, place, network"
      onInput={typed}
    />
  );
}
