// The small language of `check --expect` and of alerts, such as `ok>=90%`.

/** Each counts proxies, or gives their share. */
export const COUNTED_FIGURES = ['ok', 'dead', 'unsafe', 'transparent', 'hosting', 'wrong-country'] as const;
const FIGURES = [...COUNTED_FIGURES, 'exits', 'latency', 'p95', 'success'] as const;
const SYNTAX = /^([a-z][a-z\d-]*)(<=|>=|<|>|==?)(\d+(?:\.\d+)?)(%|ms)?$/;

export interface Expectation {
  /** As it was written, without spaces. */
  text: string;
  figure: (typeof FIGURES)[number];
  operator: '=' | '<' | '<=' | '>' | '>=';
  bound: number;
  /** Whether the bound, and so the figure, is a percentage. */
  isShare: boolean;
}

/** Gives what is wrong with a text that is none, as the end of a sentence about it. */
export function parseExpectation(written: string): Expectation | string {
  const text = written.replace(/\s/g, '');
  const [, name, sign = '', amount, unit] = SYNTAX.exec(text.toLowerCase()) ?? [];
  if (name === undefined)
    return "must be a figure, one of = < <= > >=, and a number, such as 'ok>=90%'; a shell needs the quotes";
  const figure = FIGURES.find((known) => known === name);
  if (!figure) return `has the unknown figure "${name.slice(0, 30)}": choose from ${FIGURES.join(', ')}`;

  const isTime = figure === 'latency' || figure === 'p95';
  if (unit === (isTime ? '%' : 'ms'))
    return `must give ${figure} ${isTime ? 'in milliseconds' : 'as a number or a percentage'}`;
  const isBareShare = figure === 'success' && unit === undefined;
  const bound = isBareShare ? Number((100 * Number(amount)).toFixed(6)) : Number(amount);
  const isShare = unit === '%' || isBareShare;
  if (isShare && bound > 100 && figure !== 'exits')
    return `must give ${figure} as a percentage up to 100%, such as 95%`;
  return { text, figure, operator: sign.replace('==', '=') as Expectation['operator'], bound, isShare };
}

export function satisfies({ operator, bound }: Expectation, value: number): boolean {
  if (Math.abs(value - bound) < 1e-9) return operator.endsWith('=');
  return operator.startsWith(value < bound ? '<' : '>');
}
