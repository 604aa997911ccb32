// Unix milliseconds, as programs and people read them.

export function iso(time: number): string {
  return new Date(time).toISOString();
}

export function isoOrNull(time: number | null): string | null {
  return time === null ? null : iso(time);
}

/** Such as `2026-12-24 18:30:05`, in UTC. */
export function utcText(time: number | string): string {
  return new Date(time).toISOString().slice(0, 19).replace('T', ' ');
}
