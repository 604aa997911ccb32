import { createRequire } from 'node:module';
import { memoize } from './memoize.js';
import { narrow } from './words.js';

const require = createRequire(import.meta.url);

/** The languages whose column names are known. */
const LANGUAGES = ['en', 'ru', 'zh', 'de', 'es', 'pt', 'fr'];
/** Everyday names that the ISO list lacks. */
const SHORT_NAMES = {
  BN: 'Brunei',
  CV: 'Cabo Verde',
  GB: 'England',
  KR: 'Korea',
  LA: 'Laos',
  MD: ['Moldova', 'Republic of Moldova'],
  MK: 'Macedonia',
  MO: 'Macau',
  NL: 'Holland',
  SY: 'Syria',
};
const FLAG = /\p{Regional_Indicator}{2}/gu;
const FLAG_OFFSET = 0x1f1e6 - 0x41;
/** These codes are English words too, so they do not count among other words. */
const ALSO_A_WORD = /^(?:AI|AM|AS|AT|BE|BY|CC|DO|ID|IN|IS|IT|ME|MS|MY|NO|PM|SO|TO|TV)$/;
/** Times, AS numbers, addresses and places whose letters would pass for a country. */
const LOOKALIKES = /\d ?(?:AM|PM|MS|GB)\b|\bAS ?\d|\bNew (?:Jersey|Mexico|England)|\w+:\/\/\S*/g;
const MAX_NAME_WORDS = 5;
const MAX_NOTE_LENGTH = 200;

const codeOfName = memoize((name) => load().names.get(keyOf(name)));
const countriesIn = memoize(findCountries);
let tables: { names: Map<string, string>; alpha3: Map<string, string> } | undefined;

/** The ISO code of the country in a cell that is known to hold one. Any case will do, and so will a three-letter code. */
export function countryOfCell(text: string): string | undefined {
  if (text === '' || text.length > MAX_NOTE_LENGTH || /^n\/a$/i.test(text)) return undefined;
  return codeOfName(text) ?? load().alpha3.get(keyOf(text)) ?? countryOfNotes([text]);
}

/** The ISO code, if the text is nothing but a country: a code in capitals, or a capitalised name. */
export function countryNamed(text: string): string | undefined {
  if (text.length > 60 || !/^[\p{Lu}\p{Lo}][\p{L}\p{M} .,'()-]+$/u.test(text)) return undefined;
  return /^[A-Z][a-z]$/.test(text) ? undefined : codeOfName(text);
}

/** The country that free text names. Of several, only one that is named more often than the others counts. */
export function countryOfNotes(notes: readonly string[]): string | undefined {
  const mentions = notes.filter((note) => note.length <= MAX_NOTE_LENGTH).flatMap(countriesIn);
  if (mentions.length < 2) return mentions[0];
  // Beside another country, NO answers a question.
  const codes = mentions.every((code) => code === 'NO') ? mentions : mentions.filter((code) => code !== 'NO');
  const counts = new Map<string, number>();
  for (const code of codes) counts.set(code, (counts.get(code) ?? 0) + 1);
  const [first, second] = [...counts].sort(([, a], [, b]) => b - a);
  return first && first[1] !== second?.[1] ? first[0] : undefined;
}

function findCountries(note: string): string[] {
  const flags = (note.match(FLAG) ?? []).map((flag) =>
    flag.replace(/./gu, (letter) => String.fromCharCode((letter.codePointAt(0) ?? 0) - FLAG_OFFSET)),
  );
  const found = flags.map(countryNamed).filter((code) => code !== undefined);
  const text = narrow(note).replace(LOOKALIKES, ' ');
  const words = text.match(/(?<![\p{L}\p{M}\d])[\p{L}\p{M}]+(?!\d*[\p{L}\p{M}])/gu) ?? [];
  const isSentence = /\b(?!elite|anonymous|transparent|https?|socks)[a-z]{3}/.test(text);
  for (let start = 0; start < words.length; start++) {
    for (let length = Math.min(MAX_NAME_WORDS, words.length - start); length > 0; length--) {
      const name = words.slice(start, start + length).join(' ');
      const code = /^\S \S$/.test(name) || (isSentence && ALSO_A_WORD.test(name)) ? undefined : countryNamed(name);
      if (!code) continue;
      found.push(code);
      start += length - 1;
      break;
    }
  }
  return found;
}

/** Only the package's data is loaded, and only once a list has something that may be a country. */
function load(): NonNullable<typeof tables> {
  if (tables) return tables;
  type Names = Record<string, string | string[]>;
  const namesIn = (language: string) =>
    (require(`i18n-iso-countries/langs/${language}.json`) as { countries: Names }).countries;
  const names = new Map<string, string>();
  for (const [code, spellings] of [...LANGUAGES.map(namesIn), SHORT_NAMES].flatMap((one) => Object.entries(one))) {
    for (const name of [code, spellings].flat()) if (!names.has(keyOf(name))) names.set(keyOf(name), code);
  }
  const codes = require('i18n-iso-countries/codes.json') as [alpha2: string, alpha3: string][];
  return (tables = { names, alpha3: new Map(codes.map(([alpha2, alpha3]) => [keyOf(alpha3), alpha2])) });
}

function keyOf(name: string): string {
  return name.normalize('NFKD').toLowerCase().replace(/\P{L}/gu, '');
}
