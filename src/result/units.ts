// Figures as a person reads them.

export function formatLatency(ms: number): string {
  return ms < 9999.5 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`;
}

export function formatBytes(bytes: number): string {
  const power = [999.5, 999_950, 999_950_000].filter((bound) => bytes >= bound).length;
  return `${(bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${['B', 'KB', 'MB', 'GB'][power] ?? ''}`;
}

export function formatSpeed(bytesPerSecond: number): string {
  return `${formatBytes(bytesPerSecond)}/s`;
}

/** Never rounds to 0% or 100% unless it is just that. */
export function formatShare(part: number, whole: number): string {
  const percent =
    part === 0 || part === whole ? (100 * part) / whole : Math.min(99.9, Math.max(0.1, (100 * part) / whole));
  return `${percent < 1 || percent > 99 ? Number(percent.toFixed(1)) : Math.round(percent)}%`;
}
