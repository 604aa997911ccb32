import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Live, Setup } from '../../shapes.js';

/** What every view may use. */
export interface Panel {
  setup: Setup;
  live: Live;
  /** Runs a change, and shows what it resolves to, or why it failed. */
  act: (change: () => Promise<string>) => Promise<void>;
}

export const PanelContext = createContext<Panel | null>(null);

export function usePanel(): Panel {
  const panel = useContext(PanelContext);
  if (!panel) throw new Error('a view was drawn outside the shell');
  return panel;
}
