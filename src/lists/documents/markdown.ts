export interface Section {
  content: string;
  linesAbove: number;
  isFenced: boolean;
}

/** Cuts a Markdown document into its fenced blocks and the text between them. */
export function* splitAtFences(text: string): Generator<Section> {
  let linesAbove = 0;
  for (const [index, content] of text.split(/^ {0,3}(?:`{3,}|~{3,})[^`\n]*$/m).entries()) {
    const lines = content.replace(/^ {0,3}`{3,}([^`\n]+)`{3,}$/gm, '$1');
    if (lines.trim() !== '') yield { content: lines, linesAbove, isFenced: index % 2 === 1 };
    linesAbove += content.split('\n').length - 1;
  }
}
