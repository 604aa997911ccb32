import type { Emit } from '../entry.js';
import { isComment, readLine } from '../syntax/line.js';
import { readFields } from './object-fields.js';

const ABOUT_PROXIES = /(?<!no[_-]?)prox|socks/i;
const SECTION = /^\[\[?([\w. -]+)\]\]?$/;
const SETTING = /^([\w.-]+)\s*=\s*(.*)$/s;

/** Reads an INI or TOML file. Only the sections and keys that are named after proxies count. */
export function readIni(text: string, emit: Emit): void {
  let section = { name: '', line: 1, fields: new Map<string, string>() };
  let key = '';
  const endSection = () => {
    const entry = ABOUT_PROXIES.test(section.name) ? readFields(Object.fromEntries(section.fields)) : null;
    if (entry) emit(entry, section.line);
  };

  for (const [index, untrimmed] of text.split('\n').entries()) {
    const line = untrimmed.trim();
    const name = SECTION.exec(line)?.[1];
    if (name !== undefined) {
      endSection();
      section = { name, line: index + 1, fields: new Map() };
      key = '';
    } else if (!isComment(line)) {
      // A line with no key goes on with the array or the section above it.
      const [, newKey, value = line] = SETTING.exec(line) ?? [];
      key = newKey ?? key;
      const inProxySection = ABOUT_PROXIES.test(section.name);
      const isList = newKey === undefined || /^\[\s*(?:["']|$)/.test(value);
      const items = (value.match(/"[^"]*"|'[^']*'/g) ?? []).map((quoted) => quoted.slice(1, -1));
      const isAddress = /^(?:https?|all|socks\d?)(?:_proxy)?$|prox\w*\d$|^\d+$/i.test(key) || !inProxySection;
      if (!isList && !isAddress) section.fields.set(key, /^["']/.test(value) ? (items[0] ?? value) : value);
      else if (ABOUT_PROXIES.test(key) || (inProxySection && !/bypass|no_?proxy|dns/i.test(key))) {
        const addresses = (items.length > 0 ? items : [value]).filter((item) => /[.:]/.test(item));
        for (const entry of addresses.flatMap(readLine)) emit(entry, index + 1);
      }
    }
  }
  endSection();
}
