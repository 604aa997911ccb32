import { useEffect, useState } from 'preact/hooks';
import { usePanel } from '../lib/panel.js';

const SHOWN_MS = 1500;

/** Asks for the text only when pressed, so that no password is in the page before. */
export function CopyButton({ text, title }: { text: () => Promise<string>; title: string }) {
  const { act } = usePanel();
  const [copied, setCopied] = useState(false);
  useEffect(() => {
    const timer = copied ? setTimeout(() => setCopied(false), SHOWN_MS) : undefined;
    return () => clearTimeout(timer);
  }, [copied]);
  const copy = (button: HTMLElement) =>
    act(async () => {
      const content = await text();
      if (content.trim() === '') throw new Error('there is nothing to copy: no proxy matches any more');
      if (!(await writeClipboard(content, button))) throw new Error('the browser did not allow copying: use Export');
      setCopied(true);
      return '';
    });
  return (
    <button title={title} onClick={({ currentTarget }) => void copy(currentTarget)}>
      {copied ? 'Copied' : 'Copy'}
    </button>
  );
}

/** A page on plain HTTP beyond localhost has no `navigator.clipboard`, and must copy a selection instead. */
async function writeClipboard(text: string, button: HTMLElement): Promise<boolean> {
  if (isSecureContext)
    return navigator.clipboard.writeText(text).then(
      () => true,
      () => false,
    );
  const field = Object.assign(document.createElement('textarea'), { value: text });
  // Beside the button, since nothing outside an open dialog can be selected.
  button.after(field);
  field.select();
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- it is the only way on such a page
  const copied = document.execCommand('copy');
  field.remove();
  button.focus();
  return copied;
}
