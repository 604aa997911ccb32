import { useRef } from 'preact/hooks';
import type { Restored } from '../../../shapes.js';
import { call } from '../../lib/api.js';
import { count, grouped } from '../../lib/format.js';
import { usePanel } from '../../lib/panel.js';

export function Backups() {
  const { setup, act } = usePanel();
  const picker = useRef<HTMLInputElement>(null);
  const pick = ({ currentTarget }: { currentTarget: HTMLInputElement }) => {
    const file = currentTarget.files?.[0];
    currentTarget.value = '';
    if (file) void act(() => restore(file));
  };
  return (
    <div class="row backups">
      {setup.passwords && (
        <a class="button" href="api/backup" download title="Every tube, with passwords">
          Download a backup
        </a>
      )}
      {!setup.readOnly && (
        <>
          <input ref={picker} type="file" hidden onChange={pick} />
          <button title="Jobs that are on the queue are not added twice" onClick={() => picker.current?.click()}>
            Restore a backup
          </button>
        </>
      )}
    </div>
  );
}

async function restore(file: File): Promise<string> {
  const { restored, skipped } = await call<Restored>('POST', 'restore', file);
  return `Restored ${count(restored, 'job')}${skipped > 0 ? `; ${grouped(skipped)} already queued` : ''}`;
}
