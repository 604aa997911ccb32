// Turns what was typed into a search box into SQL over the `words` and `country` columns.
import { unescape } from 'node:querystring';
import { allOf, sql, type Sql } from './sql.js';

const MAX_LENGTH = 600;
const MAX_TERMS = 12;
const MIN_COUNTRY_PREFIX = 3;
const PROXY_URL = /^(?:(?:\w+:)?\/\/)?(?:([^:…]*)(?::.*)?@)?([\w.-]+:\d+|\[[\da-f:.]+\]:\d+)\/?$/;
/** Unicode does not take these apart into a letter and an accent. */
const STROKED: Record<string, string> = { ł: 'l', ø: 'o', đ: 'd', ħ: 'h', ı: 'i' };
/** The blocks with accented Latin letters. */
const LATIN = [
  [0xe0, 0x24f],
  [0x1e00, 0x1eff],
] as const;

let accented: Map<string, string> | undefined;
let countries: { code: string; words: string[] }[] | undefined;

/** A proxy's URL finds just that proxy. Any other text is taken word by word, and each word must be found. */
export function searchTerm(typed: string): Sql {
  const text = typed.slice(0, MAX_LENGTH).trim().toLowerCase();
  const [, user, endpoint] = /\/\/|@/.test(text) ? (PROXY_URL.exec(text) ?? []) : [];
  if (endpoint) {
    const names = user ? [`${user} `, `${unescape(user).toLowerCase()} `] : ['', ''];
    const startsWith = "instr(words || ' ', ?) = 1";
    return sql(`(${startsWith} OR ${startsWith})`, ...names.map((name) => `${endpoint} ${name}`));
  }
  // The panel shortens a long user name with an ellipsis.
  const words = text.replace(/^\w+:\/\/|:[^:]*(?=@)/g, '').match(/[^\s,@…]+/g) ?? [text];
  return allOf(words.slice(0, MAX_TERMS).map(wordTerm));
}

function wordTerm(word: string): Sql {
  const plain = withoutAccents(word);
  const inWords = /[a-z]/.test(plain) ? sql('words GLOB ?', `*${globOf(plain)}*`) : sql('instr(words, ?)', word);
  const codes = countriesNamed(plain);
  if (codes.length === 0) return inWords;
  return sql(`(${inWords.text} OR country IN (${codes.map(() => '?').join(', ')}))`, ...inWords.values, ...codes);
}

/** Each letter stands for its accented forms too, so that the stored words need no second spelling. */
function globOf(plain: string): string {
  const forms = (accented ??= accentedForms());
  return plain.replace(/[a-z*?[]/g, (char) => `[${char}${forms.get(char) ?? ''}]`);
}

function accentedForms(): Map<string, string> {
  const forms = new Map<string, string>();
  for (const [first, last] of LATIN) {
    for (let code = first; code <= last; code++) {
      const letter = String.fromCharCode(code);
      const plain = withoutAccents(letter);
      forms.set(plain, (forms.get(plain) ?? '') + letter);
    }
  }
  return forms;
}

/** Only Latin letters lose theirs. */
function withoutAccents(text: string): string {
  return text.replace(
    /\P{ASCII}/gu,
    (letter) => STROKED[letter] ?? /^[a-z]/.exec(letter.normalize('NFD'))?.[0] ?? letter,
  );
}

/** By its code, or by the start of a word of its English name. */
function countriesNamed(word: string): string[] {
  if (!/^[a-z-]{2,}$/.test(word)) return [];
  const isNamed = ({ code, words }: { code: string; words: string[] }) =>
    code === word.toUpperCase() ||
    words.some((one) => (word.length < MIN_COUNTRY_PREFIX ? one === word : one.startsWith(word)));
  return (countries ??= allCountries()).filter(isNamed).map(({ code }) => code);
}

function allCountries(): NonNullable<typeof countries> {
  const names = new Intl.DisplayNames('en', { type: 'region', fallback: 'none' });
  const letters = Array.from({ length: 26 }, (_, index) => String.fromCharCode(65 + index));
  return letters
    .flatMap((first) => letters.map((second) => first + second))
    .flatMap((code) => {
      const name = names.of(code);
      return name ? [{ code, words: withoutAccents(name.toLowerCase()).split(' ') }] : [];
    });
}
