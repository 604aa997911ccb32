import { useState } from 'preact/hooks';
import { usePanel } from '../lib/panel.js';
import { CloseButton, Dialog } from './dialog.js';

interface ActionProps {
  children: string;
  /** Resolves to what the user is told. */
  run: () => Promise<string>;
  /** For a change that cannot be undone. */
  ask?: { question: string; outcome: string };
  primary?: boolean;
  disabled?: boolean;
}

/** A button that changes something. A read-only panel has none. */
export function Action({ children, run, ask, primary, disabled }: ActionProps) {
  const { setup, act } = usePanel();
  const [state, setState] = useState<'idle' | 'asking' | 'busy'>('idle');
  if (setup.readOnly) return null;

  const start = () => {
    if (state === 'busy') return;
    setState('busy');
    void act(run).then(() => setState('idle'));
  };
  return (
    <>
      <button
        class={primary ? 'primary' : ask && 'risky'}
        disabled={disabled}
        aria-busy={state === 'busy'}
        onClick={ask ? () => setState('asking') : start}
      >
        {children}
      </button>
      {ask && state === 'asking' && (
        <Dialog kind="question" label={ask.question} onClose={() => setState('idle')}>
          <h2>{ask.question}</h2>
          <p class="muted">{ask.outcome}</p>
          <div class="actions">
            <CloseButton>Cancel</CloseButton>
            <button class="danger" onClick={start}>
              {children}
            </button>
          </div>
        </Dialog>
      )}
    </>
  );
}
