const MAX_ENTRIES = 500;

/** Lists repeat their keys and notes on every line, so what these mean is remembered, in bounded memory. */
export function memoize<Value>(compute: (text: string) => Value): (text: string) => Value {
  const remembered = new Map<string, Value>();
  return (text) => {
    if (remembered.has(text)) return remembered.get(text) as Value;
    if (remembered.size >= MAX_ENTRIES) remembered.clear();
    const value = compute(text);
    remembered.set(text, value);
    return value;
  };
}
