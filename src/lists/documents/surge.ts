import { schemeNamed } from '../../proxy/proxy.js';
import type { Emit, Entry } from '../entry.js';
import { toEntry } from '../syntax/address.js';
import { splitCells } from '../syntax/cells.js';
import { countryOfNotes } from '../syntax/country.js';
import { isComment } from '../syntax/line.js';
import { unsupportedProtocol } from '../syntax/words.js';

const OPTION = /^([a-z][a-z-]+) ?= ?"?(.+?)"?$/;

/** Reads the [Proxy] section of a configuration for Surge, Loon or Shadowrocket: `name = type, host, port, user, pass`. */
export function readSurge(text: string, emit: Emit): void {
  let section = '';
  for (const [index, untrimmed] of text.split('\n').entries()) {
    const line = untrimmed.trim();
    if (/^\[[\w ]+\]$/.test(line)) section = line;
    else if (section === '[Proxy]' && line !== '' && !isComment(line)) {
      const entry = readProxy(line);
      if (entry) emit(entry, index + 1);
    }
  }
}

function readProxy(line: string): Entry | null {
  const equals = line.indexOf('=');
  const [type = '', host = '', port = '', ...rest] = splitCells(line.slice(equals + 1), ',') ?? [];
  if (/^(?:direct|reject)/i.test(type)) return null;
  const scheme = schemeNamed(type);
  if (!scheme) return unsupportedProtocol(type, equals > 0 && /^[\w-]{1,20}$/.test(type));

  const option = (name: string) => rest.map((cell) => OPTION.exec(cell)).find((match) => match?.[1] === name)?.[2];
  const [user = '', pass = ''] = OPTION.test(rest[0] ?? '') ? [option('username'), option('password')] : rest;
  const label = line.slice(0, Math.max(0, equals));
  return toEntry({ scheme, host, port, user, pass, label, claimedCountry: countryOfNotes([label]) });
}
