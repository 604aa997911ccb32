import { isProse, isProxy, PROSE, withRemarks, type Entry } from '../entry.js';
import { Likeness, toEntry } from './address.js';
import { readBracketed } from './bracketed.js';
import { delimitersOf, OPEN_QUOTE, SPACES, splitCells } from './cells.js';
import { countryOfNotes } from './country.js';
import { CURL_COMMAND, readCurlCommand } from './curl-command.js';
import { doubtAboutLogin, isGatewayUser, protectLogin } from './gateway-login.js';
import { isWholeProxy, readRow } from './row.js';
import { readSpelling, splitSpelling } from './spelling.js';
import { isNote, isPortNumber, narrow, onlyScheme, schemesIn, trim } from './words.js';

const SETTING =
  /^(?:export |set )?["']?[\w.-]{0,30}(?:dns|nameserver|controller|listen|bind|no_?proxy|bypass)[\w.-]{0,30}["']?(?:\s*=|:\s)/i;

/** Any delimiter in its user name is percent-encoded. */
const URL_WITH_PLAIN_USER = /^(?:\w+:)?\/\/[^\s,;|:@/]*:/;

/** Reads a line that has no header above it. A blank line or a comment gives nothing. */
export function readLine(line: string): Entry[] {
  const trimmed = trim(line);
  if (CURL_COMMAND.test(trimmed)) return [readCurlCommand(trimmed)];
  const content = withoutComment(trimmed);
  const text = protectLogin(unquote(tidy(content)));
  if (!/[^\s,;|"]/.test(text)) return [];
  if (SETTING.test(text)) return [{ cause: 'this is a setting of a program, not a proxy' }];

  const whole = readBracketed(text) ?? readWhole(text);
  const entries = whole ? [whole] : readCells(text).map((cell) => withRemarks(cell, { doubt: doubtAboutLogin(text) }));
  if (content === trimmed) return entries;
  const comment = trimmed.slice(content.length);
  const remarks = { claimedCountry: countryOfNotes([comment]), label: comment.replace(/^[\s#/]+/, '') };
  return entries.map((entry) => withRemarks(entry, remarks));
}

/** `//user:pass@host:port` is a URL without a scheme. */
export function isComment(text: string): boolean {
  return /^(?:#|;(?![;\d])|\/\/(?![^\s@]*@\S*(?:\s|$)))/.test(text);
}

export function withoutComment(text: string): string {
  if (isComment(text)) return '';
  const start = text.search(/\s(?:#|\/\/\s)/);
  return start < 0 ? text : trim(text.slice(0, start));
}

function readCells(text: string): Entry[] {
  let problem: Entry[] = [PROSE];
  for (const delimiter of delimitersOf(text)) {
    const cells = splitCells(text, delimiter);
    if (!cells) return [OPEN_QUOTE];
    const entries = readRow(cells, { spaced: delimiter === SPACES });
    if (entries.some(isProxy)) return entries;
    if (problem.every(isProse)) problem = entries;
    // This delimiter found a real fault. Another delimiter would give only a partial reading of the line.
    if (entries.some((entry) => 'cause' in entry && !entry.prose && entry.bare === undefined)) break;
  }
  return problem;
}

/** Drops the `https_proxy=` of a shell script, and fixes the colons of `host : port` and `host：port：user：pass`. */
function tidy(text: string): string {
  const value = text.replace(/^(?:export |set )?(?:https?|all|socks)_proxy=/i, '');
  if (/^[^\s:：]+：\d+：[^:]+$/.test(value)) return value.replaceAll('：', ':');
  const parts = /^([^\s:：]+)(?: : |：)([\d０-９]+)$/.exec(value);
  return parts ? narrow(parts.slice(1).join(':')) : value;
}

/** A line copied from source code, or saved by a spreadsheet that held it in one cell. */
function unquote(text: string): string {
  const quoted = /^(?:"([^"]*)"|'([^']*)')[,;]?$/.exec(text);
  return quoted ? trim(quoted[1] ?? quoted[2] ?? '') : text;
}

/** The line as one proxy, whose login may hold delimiters; null if it is a row of cells. */
function readWhole(text: string): Entry | null {
  const firstCell = /^[^\s,;|]*/.exec(text)?.[0] ?? '';
  if (firstCell === text) return readSpelling(text);
  if (!firstCell || firstCell.startsWith('"') || isNote(firstCell) || schemesIn(firstCell).length > 0) return null;

  // A note in brackets, or a label after #, may hold spaces.
  const noted = /\d[{[(#]/.test(firstCell) ? splitSpelling(text) : PROSE;
  if (!('cause' in noted) && !noted.openEnded && isPortNumber(noted.port)) return toEntry(noted);

  const start = splitSpelling(firstCell);
  if (isWholeProxy(firstCell) && isWholeProxy(text.split(/[\s,;|]+/, 2)[1])) return null;
  if (!('cause' in start) && !start.openEnded && start.port && start.likeness >= Likeness.name) return null;

  const untilTab = trim(text.split('\t', 1)[0] ?? '');
  const spelling = splitSpelling(untilTab);
  if ('cause' in spelling) return firstCell.includes(':') && spelling.whole ? spelling : null;
  const isOneUser = !/[,;|]|\/\//.test(spelling.user) || isGatewayUser(spelling.user) || URL_WITH_PLAIN_USER.test(text);
  const hasLoginFirst = spelling.pass && spelling.port && isOneUser;
  if (!spelling.openEnded && !hasLoginFirst) return null;

  const otherCells = text.split('\t').slice(1).map(trim);
  const scheme = spelling.scheme ?? onlyScheme(otherCells.flatMap(schemesIn));
  return withRemarks(toEntry({ ...spelling, scheme }), { claimedCountry: countryOfNotes(otherCells) });
}
