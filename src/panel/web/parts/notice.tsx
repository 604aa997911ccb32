import { createContext } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import { messageOf } from '../../../common/errors.js';
import { sentence } from '../lib/format.js';
import type { Panel } from '../lib/panel.js';

type Told = { text: string; failed: boolean } | null;

const SHOWN_MS = 6000;

export const NoticeContext = createContext<Told>(null);

/** What the last action said. Each dialog has one too, since it covers all else, and only the topmost shows. */
export function Notice() {
  const notice = useContext(NoticeContext);
  return (
    <p class="notice" role="status" data-failed={notice?.failed}>
      {notice && sentence(notice.text)}
    </p>
  );
}

export function useNotices(): { notice: Told; act: Panel['act'] } {
  const [notice, setNotice] = useState<Told>(null);
  useEffect(() => {
    const timer = setTimeout(() => setNotice(null), notice?.failed ? 2 * SHOWN_MS : SHOWN_MS);
    return () => clearTimeout(timer);
  }, [notice]);
  const act: Panel['act'] = (change) =>
    change().then(
      (text) => setNotice({ text, failed: false }),
      (error: unknown) => setNotice({ text: messageOf(error), failed: true }),
    );
  return { notice, act };
}
