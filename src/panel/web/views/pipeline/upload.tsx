import { useRef, useState } from 'preact/hooks';
import type { Queued } from '../../../shapes.js';
import { call, queryOf } from '../../lib/api.js';
import { bytes, count, grouped, printable } from '../../lib/format.js';
import { usePanel } from '../../lib/panel.js';
import { Action } from '../../parts/action.js';
import { Card, Problem } from '../../parts/basics.js';

const EXAMPLE = 'Paste a list, or drop a file here\n\n203.0.113.7:8080\nsocks5://user:pass@203.0.113.8:1080';

export function Upload() {
  const { setup } = usePanel();
  const [text, setText] = useState('');
  const [file, setFile] = useState<File | undefined>(undefined);
  const [group, setGroup] = useState('');
  const [dragging, setDragging] = useState(false);
  const [answer, setAnswer] = useState<Queued | null>(null);
  const picker = useRef<HTMLInputElement>(null);

  async function send(): Promise<string> {
    const list = file ?? new Blob([text]);
    if (list.size > setup.maxUploadBytes) {
      throw new Error(`the list is over ${bytes(setup.maxUploadBytes)}: queue it with givethejob`);
    }
    const queued = await call<Queued>('POST', `jobs${queryOf({ group })}`, list);
    setAnswer(queued);
    setFile(undefined);
    if (!file) setText('');
    const twice = queued.duplicates > 0 ? `, leaving out ${count(queued.duplicates, 'duplicate')}` : '';
    return `Queued ${count(queued.queued, 'proxy', 'proxies')} in the group ${queued.group}${twice}`;
  }
  const drag = (event: DragEvent) => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    setDragging(event.type === 'dragover');
    if (event.type === 'drop') setFile(event.dataTransfer.files[0]);
  };
  const pick = ({ currentTarget }: { currentTarget: HTMLInputElement }) => {
    setFile(currentTarget.files?.[0]);
    currentTarget.value = '';
  };

  return (
    <Card title="Queue a list" note={`up to ${bytes(setup.maxUploadBytes)}`}>
      <div class="upload" data-dragging={dragging} onDragOver={drag} onDragLeave={drag} onDrop={drag}>
        {file ? (
          <div class="chosen">
            <strong>{printable(file.name)}</strong>
            <span class="muted">{bytes(file.size)}</span>
            <button onClick={() => setFile(undefined)}>Remove</button>
          </div>
        ) : (
          <textarea
            aria-label="List of proxies"
            placeholder={EXAMPLE}
            spellcheck={false}
            value={text}
            onInput={({ currentTarget }) => setText(currentTarget.value)}
          />
        )}
        <div class="row">
          <input
            aria-label="Group"
            placeholder="Group name"
            value={group}
            onInput={({ currentTarget }) => setGroup(currentTarget.value)}
          />
          <input ref={picker} type="file" hidden onChange={pick} />
          <button onClick={() => picker.current?.click()}>Choose a file</button>
          <Action primary run={send} disabled={!file && text.trim() === ''}>
            Queue
          </Action>
        </div>
        {answer?.warnings.map((warning) => (
          <Problem key={warning} message={warning} />
        ))}
        {answer && answer.skipped > 0 && (
          <details>
            <summary>{count(answer.skipped, 'line')} skipped</summary>
            <pre>
              {answer.problems.join('\n')}
              {answer.skipped > answer.problems.length &&
                `\nand ${grouped(answer.skipped - answer.problems.length)} more`}
            </pre>
          </details>
        )}
      </div>
    </Card>
  );
}
