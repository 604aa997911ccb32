import { useRef, useState } from 'preact/hooks';
import { messageOf } from '../../../../common/errors.js';
import type { Queued } from '../../../shapes.js';
import { call, queryOf, Refused } from '../../lib/api.js';
import { bytes, count, grouped, printable } from '../../lib/format.js';
import { usePanel } from '../../lib/panel.js';
import { Action } from '../../parts/action.js';
import { Card, Problem } from '../../parts/basics.js';
import { changeDraft, clearDraft, useDraft, type LeftOut } from './draft.js';

const EXAMPLE = 'Paste a list, or drop a file here\n\n203.0.113.7:8080\nsocks5://user:pass@203.0.113.8:1080';
const MOST_NAMED = 10_000;

export function Upload() {
  const { maxUploadBytes } = usePanel().setup;
  const { text, file, group, outcome } = useDraft();
  const [dragging, setDragging] = useState(false);
  const picker = useRef<HTMLInputElement>(null);

  const drag = (event: DragEvent) => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    setDragging(event.type === 'dragover');
    if (event.type === 'drop') changeDraft({ file: event.dataTransfer.files[0] });
  };
  const pick = ({ currentTarget }: { currentTarget: HTMLInputElement }) => {
    changeDraft({ file: currentTarget.files?.[0] });
    currentTarget.value = '';
  };

  return (
    <Card title="Queue a list" class="queueing" note={`up to ${bytes(maxUploadBytes)}`}>
      <form
        class="upload"
        data-dragging={dragging}
        onDragOver={drag}
        onDragLeave={drag}
        onDrop={drag}
        onSubmit={(event) => event.preventDefault()}
      >
        {file ? (
          <div class="chosen">
            <strong>{printable(file.name)}</strong>
            <span class="muted">{bytes(file.size)}</span>
            <button type="button" onClick={() => changeDraft({ file: undefined })}>
              Remove
            </button>
          </div>
        ) : (
          <textarea
            aria-label="List of proxies"
            aria-keyshortcuts="Control+Enter"
            placeholder={EXAMPLE}
            spellcheck={false}
            value={text}
            onInput={({ currentTarget }) => changeDraft({ text: currentTarget.value })}
            onKeyDown={queueOnControlEnter}
          />
        )}
        <div class="row">
          <input
            aria-label="Group"
            placeholder="Group name"
            value={group}
            onInput={({ currentTarget }) => changeDraft({ group: currentTarget.value })}
          />
          <input ref={picker} type="file" hidden onChange={pick} />
          <button type="button" onClick={() => picker.current?.click()}>
            Choose a file
          </button>
          <Action primary run={() => send(file ?? text, group, maxUploadBytes)} disabled={!file && text.trim() === ''}>
            Queue
          </Action>
        </div>
        {outcome?.error && <Problem message={outcome.error} />}
        {outcome?.warnings?.map((warning) => (
          <Problem key={warning} message={warning} />
        ))}
        {outcome && <Skipped {...outcome} />}
      </form>
    </Card>
  );
}

/** The list stays in the box unless all of it was read without a doubt. */
async function send(list: File | string, group: string, maxBytes: number): Promise<string> {
  changeDraft({ outcome: undefined });
  const body = new Blob([list]);
  try {
    if (body.size > maxBytes) throw new Error(`the list is over ${bytes(maxBytes)}: queue it with givethejob`);
    const answer = await call<Queued>('POST', `jobs${queryOf({ group, problems: String(MOST_NAMED) })}`, body);
    changeDraft({ outcome: answer });
    if (answer.skipped + answer.warnings.length === 0) clearDraft(list);
    const twice = answer.duplicates > 0 ? `, leaving out ${count(answer.duplicates, 'duplicate')}` : '';
    return `Queued ${count(answer.queued, 'proxy', 'proxies')} in the group ${answer.group}${twice}`;
  } catch (error) {
    changeDraft({ outcome: { ...(error instanceof Refused && error.answer), error: messageOf(error) } });
    throw error;
  }
}

function Skipped({ queued = 0, skipped = 0, problems = [] }: Partial<LeftOut> & { queued?: number }) {
  if (skipped === 0) return null;
  return (
    <details open>
      <summary>{count(skipped, 'line')} skipped</summary>
      {queued > 0 && <p class="muted">The other lines are queued. The list is kept, so that you can mend these.</p>}
      <pre tabIndex={0}>
        {problems.join('\n')}
        {skipped > problems.length && `\nand ${grouped(skipped - problems.length)} more`}
      </pre>
    </details>
  );
}

/** Enter alone starts a new line here. In the group's field it presses the form's first button that submits. */
function queueOnControlEnter(event: KeyboardEvent & { currentTarget: HTMLTextAreaElement }): void {
  if (event.key === 'Enter' && (event.ctrlKey || event.metaKey))
    event.currentTarget.form?.querySelector<HTMLElement>('.primary')?.click();
}
