/** For each array in `value`, which was parsed from `text`, how many lines into the text each of its items starts. */
export function itemLines(text: string, value: unknown): Map<unknown[], number[]> {
  const starts = valueLines(text);
  const lines = new Map<unknown[], number[]>();
  let next = 0;

  const visit = (inner: unknown): number => {
    const line = starts[next++] ?? 0;
    if (Array.isArray(inner)) lines.set(inner, inner.map(visit));
    else if (typeof inner === 'object' && inner !== null) Object.values(inner).forEach(visit);
    return line;
  };
  visit(value);
  return lines;
}

/** The line of every value in valid JSON, in the order of the text. */
function valueLines(text: string): number[] {
  const lines = [];
  let line = 0;
  let expectsValue = true;
  for (let index = 0; index < text.length; index++) {
    const char = text.charAt(index);
    if (char === '\n') line++;
    if (char <= ' ' || char === ']' || char === '}') continue;

    // What came before a colon was a key.
    if (char === ':') lines.pop();
    else if (expectsValue && char !== ',') lines.push(line);
    expectsValue = ':,[{'.includes(char);
    if (char === '"') while (text[++index] !== '"') if (text[index] === '\\') index++;
  }
  return lines;
}
