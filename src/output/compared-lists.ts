import { basename } from 'node:path';
import { Figures } from '../result/comparison.js';
import type { Result } from '../result/result.js';

/** A Result on its way to an output, with the group that its job belonged to. */
export interface Row {
  /** `list` is set when several lists were read together. */
  result: Result & { list?: unknown };
  group?: string | null;
}

interface Source {
  group: string | null;
  list: string | null;
  sentTo: string | undefined;
  figures: Figures;
}

/** Sums up Results by where they came from: their list, their group, and the vantage that they were sent to. */
export class Sources {
  readonly #sources = new Map<string, Source>();

  add(row: Row): void {
    const key = keyOf(row);
    const source = this.#sources.get(key) ?? {
      group: row.group ?? null,
      list: listOf(row),
      sentTo: row.result.sentTo,
      figures: new Figures(),
    };
    this.#sources.set(key, source);
    source.figures.add(row.result);
  }

  /** Each source under the shortest name that tells it from the others. Empty unless there are two or more. */
  compared(): Map<string, { name: string; sums: Figures }> {
    const sources = [...this.#sources];
    if (sources.length < 2) return new Map();
    const groups = new Set(sources.map(([, { group }]) => group));
    const lists = new Set(sources.map(([, { list }]) => list));
    // A report goes to other people, who need not see the user's folders.
    const short = (list: string | null) => (list === null || list.includes('://') ? list : basename(list));
    const shorten = new Set([...lists].map(short)).size === lists.size;

    const named = sources.map(([key, { group, list, sentTo, figures }]) => {
      const parts = [groups.size > 1 && group, lists.size > 1 && (shorten ? short(list) : list), sentTo].filter(
        Boolean,
      );
      return [key, { name: parts.join(' · ') || 'others', sums: figures }] as const;
    });
    return new Map(named.sort(([, a], [, b]) => a.name.localeCompare(b.name, 'en')));
  }
}

/** The key of a row's source in `Sources.compared()`. */
export function keyOf(row: Row): string {
  return `${row.group ?? ''}\n${listOf(row) ?? ''}\n${row.result.sentTo ?? ''}`;
}

function listOf({ result }: Row): string | null {
  return typeof result.list === 'string' ? result.list : null;
}
