import { useEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../common/errors.js';
import type { Session } from '../shapes.js';
import { call, SESSION_DOUBT, useApi } from './lib/api.js';
import { Problem } from './parts/basics.js';
import { Shell } from './shell.js';

export function App() {
  const { data, error, reload } = useApi<Session>('session');
  // While the panel is away, the page stays as it was.
  const known = useRef(data);
  const session = (known.current = data ?? known.current);
  useEffect(() => {
    addEventListener(SESSION_DOUBT, reload);
    return () => removeEventListener(SESSION_DOUBT, reload);
  }, [reload]);

  if (!session) return error ? <Problem message={error} /> : null;
  if (!session.setup) return <SignIn onDone={reload} />;
  const signOut = () => void call('DELETE', 'session').then(reload, reload);
  return <Shell setup={session.setup} onSignOut={session.needsToken ? signOut : undefined} />;
}

function SignIn({ onDone }: { onDone: () => void }) {
  const [error, setError] = useState('');
  const field = useRef<HTMLInputElement>(null);
  useEffect(() => field.current?.focus(), []);
  const submit = (event: Event) => {
    event.preventDefault();
    call('POST', 'session', field.current?.value).then(onDone, (failure: unknown) => setError(messageOf(failure)));
  };
  return (
    <form class="card sign-in" onSubmit={submit}>
      <h1 class="brand">
        <img src="icon.svg" alt="" />
        proxybus
      </h1>
      <p class="muted">
        Enter the <code>--token</code> or <code>--view-token</code> that the panel was started with.
      </p>
      <input
        ref={field}
        type="password"
        aria-label="Token"
        placeholder="Token"
        autocomplete="current-password"
        required
      />
      {error && <Problem message={error} />}
      <button class="primary">Sign in</button>
    </form>
  );
}
