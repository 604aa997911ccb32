import { useEffect, useState } from 'preact/hooks';
import type { Live, Sample } from '../../shapes.js';
import { openSocket, SESSION_DOUBT } from './api.js';

const RETRY_MS = 2000;
const MAX_SAMPLES = 900;

/** The latest message of the panel's WebSocket, with the samples of all messages so far. It reconnects by itself. */
export function useLive(): { live: Live | null; lost: boolean } {
  const [state, setState] = useState<{ live: Live | null; lost: boolean }>({ live: null, lost: false });
  useEffect(() => {
    let socket: WebSocket;
    let timer: ReturnType<typeof setTimeout> | undefined;
    function connect() {
      let samples: Sample[] = [];
      socket = openSocket('live');
      socket.onmessage = ({ data }: MessageEvent<string>) => {
        const live = JSON.parse(data) as Live;
        samples = [...samples, ...live.samples].slice(-MAX_SAMPLES);
        setState({ live: { ...live, samples }, lost: false });
      };
      socket.onclose = () => {
        setState(({ live }) => ({ live, lost: true }));
        dispatchEvent(new Event(SESSION_DOUBT));
        timer = setTimeout(connect, RETRY_MS);
      };
    }
    connect();
    return () => {
      clearTimeout(timer);
      socket.onclose = null;
      socket.close();
    };
  }, []);
  return state;
}

/** A tube's jobs a second, as the mean of the last few samples. */
export function rateOf(samples: readonly Sample[], tube: string): number {
  const recent = samples.slice(-5);
  return recent.reduce((sum, { rates }) => sum + (rates[tube] ?? 0), 0) / (recent.length || 1);
}
