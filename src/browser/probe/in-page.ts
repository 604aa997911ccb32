// These functions are sent to the page as text, so each may use only its argument and the page's globals.

declare const window: { judged?: Promise<{ reply: string | null; image: boolean; websocket: boolean }> };
declare const document: { images: ArrayLike<{ naturalWidth: number }> };
declare const performance: { getEntriesByType(type: 'navigation'): { loadEventStart: number }[] };
declare class RTCPeerConnection {
  constructor(configuration: { iceServers: { urls: string }[] });
  onicecandidate: (event: { candidate: { candidate: string } | null }) => void;
  localDescription: { sdp: string } | null;
  createDataChannel(label: string): unknown;
  setLocalDescription(): Promise<void>;
  close(): void;
}

export async function observe() {
  const judged = await window.judged;
  return {
    reply: judged?.reply ?? null,
    timezone: Intl.DateTimeFormat().resolvedOptions().timeZone,
    utcOffsetMinutes: 0 - new Date().getTimezoneOffset(),
    loadMs: Math.round(performance.getEntriesByType('navigation')[0]?.loadEventStart ?? 0),
    parts: {
      script: judged !== undefined,
      image: judged?.image ?? Boolean(document.images[0]?.naturalWidth),
      websocket: judged?.websocket ?? false,
    },
  };
}

/** Every candidate and SDP line that WebRTC offers, up to the STUN server's first answer. */
export async function gather({ server, waitMs }: { server: string; waitMs: number }): Promise<string[]> {
  const connection = new RTCPeerConnection({ iceServers: [{ urls: `stun:${server}` }] });
  const lines: string[] = [];
  await new Promise((resolve, reject) => {
    connection.onicecandidate = ({ candidate }) => {
      if (candidate) lines.push(candidate.candidate);
      if (!candidate || candidate.candidate.includes(' typ srflx')) resolve(undefined);
    };
    connection.createDataChannel('');
    connection.setLocalDescription().then(() => setTimeout(resolve, waitMs), reject);
  });
  lines.push(...(connection.localDescription?.sdp.split('\r\n') ?? []));
  connection.close();
  return lines;
}
