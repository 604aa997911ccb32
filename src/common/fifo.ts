/** A queue whose `shift` stays cheap at any length, which an array's does not. */
export class Fifo<T> {
  #back: T[] = [];
  #front: T[] = [];

  get length(): number {
    return this.#back.length + this.#front.length;
  }

  push(item: T): void {
    this.#back.push(item);
  }

  peek(): T | undefined {
    return this.#front.at(-1) ?? this.#back[0];
  }

  shift(): T | undefined {
    if (this.#front.length === 0) [this.#front, this.#back] = [this.#back.reverse(), this.#front];
    return this.#front.pop();
  }
}
