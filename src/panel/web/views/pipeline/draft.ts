// What the user has typed outlives the view. It may hold passwords, so it stays in memory and out of the browser's storage.
import { useEffect, useState } from 'preact/hooks';
import type { Queued } from '../../../shapes.js';

export type LeftOut = Pick<Queued, 'skipped' | 'problems' | 'warnings'>;

interface Draft {
  text: string;
  file?: File;
  group: string;
  /** What the panel said of the list that was last sent. */
  outcome?: { error?: string; queued?: number } & Partial<LeftOut>;
}

let draft: Draft = { text: '', group: '' };
let redraw: ((draft: Draft) => void) | undefined;

export function useDraft(): Draft {
  const [shown, setShown] = useState(draft);
  useEffect(() => {
    redraw = setShown;
    setShown(draft);
    return () => (redraw = undefined);
  }, []);
  return shown;
}

export function changeDraft(changes: Partial<Draft>): void {
  draft = { ...draft, ...changes };
  redraw?.(draft);
}

/** Leaves whatever was typed or chosen while that list was on its way. */
export function clearDraft(sent: File | string): void {
  if (sent === draft.file) changeDraft({ file: undefined });
  if (sent === draft.text) changeDraft({ text: '' });
}
