/** Turns positions in a growing text into line numbers. Positions must not go back. */
export class LineFinder {
  readonly #breaks: number[] = [];
  #length = 0;
  #passed = 0;

  add(text: string): void {
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) this.#breaks.push(this.#length + at);
    this.#length += text.length;
  }

  at(position: number): number {
    while ((this.#breaks[this.#passed] ?? Infinity) < position) this.#passed++;
    return this.#passed + 1;
  }
}
