import { useEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../../../common/errors.js';
import { openSocket } from '../../lib/api.js';
import { sentence } from '../../lib/format.js';
import { usePanel } from '../../lib/panel.js';
import { Badge, Card, Empty } from '../../parts/basics.js';

export function Screen({ isIdle }: { isIdle: boolean }) {
  const { setup } = usePanel();
  const [control, setControl] = useState(false);
  const [attempts, setAttempts] = useState(0);
  const [state, setState] = useState<{ connected: boolean; failure?: string }>({ connected: false });
  const box = useRef<HTMLDivElement>(null);
  const toggle = useRef<HTMLButtonElement>(null);

  useEffect(() => {
    const left = new AbortController();
    const { signal } = left;
    const fail = (failure: string) => setState({ connected: false, failure });
    async function connect() {
      const { default: RFB } = await import('@novnc/novnc');
      if (signal.aborted || !box.current) return;
      const socket = openSocket(control ? 'vnc?control=true' : 'vnc');
      const viewer = new RFB(box.current, socket);
      viewer.viewOnly = !control;
      viewer.focusOnClick = control;
      viewer.scaleViewport = true;
      viewer.background = 'transparent';
      const connected = () => {
        setState({ connected: true });
        if (control) viewer.focus();
      };
      viewer.addEventListener('connect', connected, { signal });
      socket.addEventListener('close', ({ reason }) => fail(reason || 'the connection was lost'), { signal });
      signal.addEventListener('abort', () => socket.readyState <= WebSocket.OPEN && viewer.disconnect());
    }
    setState({ connected: false });
    connect().catch((error: unknown) => fail(messageOf(error)));
    return () => left.abort();
  }, [control, attempts]);

  // In control, every other key goes to the screen, Tab too.
  const leaveOnEscape = (event: KeyboardEvent) => {
    if (event.key !== 'Escape') return;
    event.stopPropagation();
    toggle.current?.focus();
  };
  const note = state.connected && (
    <Badge tone={control ? 'unsafe' : 'unknown'}>{control ? 'in control; Esc frees the keys' : 'view only'}</Badge>
  );
  const actions = state.failure ? (
    <button onClick={() => setAttempts(attempts + 1)}>Try again</button>
  ) : (
    !setup.readOnly && (
      <button ref={toggle} onClick={() => setControl(!control)}>
        {control ? 'Only watch' : 'Take control'}
      </button>
    )
  );
  return (
    <Card title="Screen" note={note} actions={actions}>
      {state.failure && <Empty title="No picture">{sentence(state.failure)}</Empty>}
      {isIdle && !state.failure && <p class="muted caption">The screen is black until a job opens a browser.</p>}
      <div class="screen" ref={box} hidden={state.failure !== undefined} onKeyDownCapture={leaveOnEscape} />
    </Card>
  );
}
