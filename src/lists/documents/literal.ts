const ASSIGNMENT = /^(?:(?:const|let|var) )?\w+ ?= ?(?=[[{(])/gm;
// Strings and comments are matched first, so that nothing inside one is touched.
const TOKEN = /"(?:[^"\\\n]|\\.){0,4000}"|'((?:[^'\\\n]|\\.){0,4000})'|(?:#|\/\/).*|[A-Za-z_]\w*|[();]/g;
const JSON_FOR = new Map(
  Object.entries({ None: 'null', null: 'null', True: 'true', False: 'false', '(': '[', ')': ']', ';': '' }),
);

/** Rewrites a list as Python prints it, or as a script assigns it, to JSON with the same lines. Nothing is run. */
export function literalToJson(text: string): string {
  return text.replace(ASSIGNMENT, '').replace(TOKEN, (token, single: string | undefined, at: number, all: string) => {
    if (single !== undefined) return JSON.stringify(single.replace(/\\(['"\\])/g, '$1'));
    if (/^[#/]/.test(token)) return '';
    const isBareKey = /^\w/.test(token) && all[at + token.length] === ':';
    return isBareKey ? `"${token}"` : (JSON_FOR.get(token) ?? token);
  });
}
