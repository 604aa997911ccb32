import { variantIn } from '../../proxy/proxy.js';
import { isProse, PROSE, withRemarks, type Entry } from '../entry.js';
import { likeness, Likeness, RANGE_PROBLEM, toEntry } from './address.js';
import { countryOfNotes } from './country.js';
import { doubtAboutSplitLogin } from './gateway-login.js';
import { findLogin } from './row-login.js';
import { readSpelling, splitSpelling, type Spelling } from './spelling.js';
import { isNote, isPortNumber, onlyScheme, OTHER_PROTOCOL, schemesIn, unsupportedProtocol } from './words.js';

/**
 * Reads cells that have no header, by what each looks like. In text split at spaces, words are likely to be prose,
 * so only a pair of them can be a login.
 */
export function readRow(row: readonly string[], { spaced = false } = {}): Entry[] {
  const cells = row.filter((cell) => cell !== '');
  const found = findAddress(cells);
  if (!found) return [PROSE];

  const { index, spelling } = found;
  const before = cells.slice(0, index);
  if (spelling.port && isWholeProxy(cells[index + 1])) {
    return cells
      .filter((cell) => /[.:]/.test(cell) && !isNote(cell))
      .map(readSpelling)
      .filter((entry) => !isProse(entry));
  }

  const portIndex = spelling.port ? index : findPort(cells, index);
  const port = spelling.port || (cells[portIndex] ?? '');
  if (!port) {
    if (/^(?:-|–|to)$/.test(cells[index + 1] ?? '') && isHost(cells[index + 2] ?? '')) return [RANGE_PROBLEM];
    if (cells.filter(isHost).length > 1) return cells.filter(isHost).map(readSpelling);
  }

  const after = cells.slice(index + 1).filter((_, offset) => index + 1 + offset !== portIndex);
  const lead = before.at(-1) ?? '';
  if (OTHER_PROTOCOL.test(lead)) return [unsupportedProtocol(lead)];

  const [user = '', pass] = after;
  const isProxychains = spaced && index === 1 && !spelling.port && schemesIn(lead).length > 0 && after.length === 2;
  if (isProxychains && !/^[A-Z]{2}$/.test(user)) {
    return [toEntry({ ...spelling, scheme: onlyScheme(schemesIn(lead)), port, user, pass: pass ?? '' })];
  }

  const scheme = spelling.scheme ?? onlyScheme([...before, ...after].flatMap(schemesIn));
  const needsLogin = port !== '' && !spelling.user && !spelling.pass;
  const login = needsLogin ? findLogin(before, after, spaced) : {};
  if ('cause' in login) return [login];

  const notes = [...before, ...after].filter((cell) => cell !== login.user && cell !== login.pass);
  const claimedCountry = countryOfNotes(spaced ? [notes.join(' ')] : notes);
  const doubt = spelling.scheme ? undefined : doubtAboutSplitLogin(spelling.user, notes);
  const remarks = { claimedCountry, listedAs: variantIn(notes), doubt };
  return [withRemarks(toEntry({ ...spelling, scheme, port, ...login }), remarks)];
}

/** A name counts only near the start of a row, since prose mentions names too. */
function findAddress(cells: readonly string[]): { index: number; spelling: Spelling } | null {
  let atStart = true;
  let fallback = null;
  for (const [index, cell] of cells.entries()) {
    const spelling = splitSpelling(cell);
    if (!('cause' in spelling)) {
      const hasPort = spelling.port !== '' || isPortNumber(cells[index + 1] ?? '');
      const followsScheme = index === 1 && schemesIn(cells[0] ?? '').length > 0;
      const least = followsScheme || spelling.scheme ? Likeness.word : Likeness.name;
      const isInPlace = atStart || index <= 2 || spelling.scheme !== null || spelling.likeness === Likeness.address;
      if (hasPort && isInPlace && spelling.likeness >= least) return { index, spelling };
      if (spelling.likeness >= (atStart ? Likeness.name : Likeness.address)) fallback ??= { index, spelling };
    }
    atStart &&= isNote(cell) || schemesIn(cell).length > 0;
  }
  return fallback;
}

function findPort(cells: readonly string[], hostIndex: number): number {
  const next = schemesIn(cells[hostIndex + 1] ?? '').length > 0 ? hostIndex + 2 : hostIndex + 1;
  return isPortNumber(cells[next] ?? '') ? next : -1;
}

function isHost(cell: string): boolean {
  return likeness(cell) >= Likeness.name;
}

export function isWholeProxy(cell: string | undefined): boolean {
  const spelling = splitSpelling(cell ?? '');
  if ('cause' in spelling || !isPortNumber(spelling.port)) return false;
  return spelling.likeness >= Likeness.name;
}
