export interface Endpoint {
  host: string;
  port: number;
}

/** Reads `host:port` or `[v6]:port`. Port 0 is allowed: to a listener it means any free port. */
export function parseEndpoint(text: string): Endpoint | null {
  const match = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(text);
  const host = match?.[1] ?? match?.[2];
  const port = Number(match?.[3]);
  return host !== undefined && port <= 65535 ? { host, port } : null;
}

export function formatEndpoint({ host, port }: Endpoint): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
