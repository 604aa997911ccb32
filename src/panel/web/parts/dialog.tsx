import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Notice } from './notice.js';

interface DialogProps {
  kind: 'drawer' | 'question';
  label: string;
  onClose: () => void;
  children: ComponentChildren;
}

/** Modal for as long as it is drawn. Escape and a click beside it close it. */
export function Dialog({ kind, label, onClose, children }: DialogProps) {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const opener = document.activeElement;
    dialog.current?.showModal();
    // A dialog that is removed, and not closed, does not give the focus back by itself.
    return () => queueMicrotask(() => opener instanceof HTMLElement && opener.focus({ preventScroll: true }));
  }, []);
  return (
    <dialog
      ref={dialog}
      class={kind}
      aria-label={label}
      onClose={onClose}
      onMouseDown={({ target }) => target === dialog.current && dialog.current?.close()}
    >
      <div>{children}</div>
      <Notice />
    </dialog>
  );
}

export function CloseButton({ children, class: kind }: { children: string; class?: string }) {
  return (
    <button class={kind} onClick={({ currentTarget }) => currentTarget.closest('dialog')?.close()}>
      {children}
    </button>
  );
}
