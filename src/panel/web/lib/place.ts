// The view and its settings live in the URL's fragment, so that links, reloads and the back button work.
import { useEffect, useState } from 'preact/hooks';
import { queryOf } from './api.js';
import { numberOfSearch, searchNumbered } from './searches.js';

export type Params = Record<string, string | undefined>;

export function usePlace(): { view: string; params: Params } {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = () => setHash(location.hash);
    addEventListener('hashchange', follow);
    follow();
    return () => removeEventListener('hashchange', follow);
  }, []);
  return placeIn(hash);
}

export function linkTo(view: string, { search, ...params }: Params = {}): string {
  return `#/${view}${queryOf({ ...params, typed: search && numberOfSearch(search) })}`;
}

/** Changes some of the present view's settings, without a new entry in the browser's history. */
export function setParams(changes: Params): void {
  const { view, params } = placeIn(location.hash);
  location.replace(linkTo(view, { ...params, ...changes }));
}

function placeIn(hash: string): { view: string; params: Params } {
  const [view = '', query] = hash.replace(/^#\/?/, '').split('?');
  const { typed, ...params } = Object.fromEntries(new URLSearchParams(query));
  const search = typed ? searchNumbered(typed) : params.search;
  return { view, params: search ? { ...params, search } : params };
}
