const FENCE_OR_RULE = /^(?:`{3,}|~{3,})[\w -]*$|^(?=.*-)(?=.*[|+])[-|+: ]+$|^[-=]{3,}$/;
const CODE = /(?<=^|[\s|])`([^`]+)`(?=$|[\s|,.])/g;
const BOLD = /(?<=^|[\s|])\*\*([^*]+)\*\*(?=$|[\s|,.])/g;
const LINK = /(?<=^|\|\s?)\[([^[\]]+)\]\([^()\s]*\)/g;
const BULLET = /^(?:[-*+>•]|\d{1,6}[.)]) +(?=\S*[.:])/;

/** Whether a line only draws something: a Markdown fence, or the rule under a table's header. */
export function isDecoration(text: string): boolean {
  return /^[-`~|+:=]/.test(text) && FENCE_OR_RULE.test(text);
}

/** A line without Markdown's bullet, code marks, bold marks and link targets. */
export function withoutMarkup(line: string): string {
  const text = /[`*[]/.test(line) ? line.replace(LINK, '$1').replace(BOLD, '$1').replace(CODE, '$1') : line;
  return text.replace(BULLET, '');
}
