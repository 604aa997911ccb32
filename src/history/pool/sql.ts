/** A piece of SQL and the values of its placeholders. */
export interface Sql {
  text: string;
  values: unknown[];
}

export function sql(text: string, ...values: unknown[]): Sql {
  return { text, values };
}

export function allOf(terms: readonly Sql[]): Sql {
  return sql(terms.map(({ text }) => text).join(' AND ') || '1', ...terms.flatMap(({ values }) => values));
}
