import { grouped, printable } from '../../../common/text.js';

export { count, grouped, printable } from '../../../common/text.js';

export const NONE = '–';

const regions = new Intl.DisplayNames('en', { type: 'region' });

export function countryName(code: string): string {
  return (/^[A-Z]{2}$/.test(code) ? regions.of(code) : undefined) ?? printable(code);
}

export function networkName({ asn, name }: { asn: number; name: string }): string {
  return printable(`AS${asn} ${name}`).trim();
}

/** In its largest whole unit: "45 s", "3 min", "2 d". */
export function span(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  if (seconds < 60) return `${seconds} s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86_400)} d`;
}

export function ago(time: string | null): string {
  const ms = Date.now() - Date.parse(time ?? '');
  return Number.isNaN(ms) ? NONE : ms < 5000 ? 'just now' : `${span(ms)} ago`;
}

const DATE_TIME = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });

export function dateTime(time: string): string {
  const ms = Date.parse(time);
  return Number.isNaN(ms) ? NONE : DATE_TIME.format(ms);
}

export function millis(ms: number | null | undefined): string {
  return typeof ms === 'number' ? `${grouped(ms)} ms` : NONE;
}

/** Rounded down, so that 100% means all. */
export function percent(share: number | null): string {
  return share === null || Number.isNaN(share) ? NONE : `${Math.floor(share * 100 + 1e-9)}%`;
}

export function perSecond(rate: number): string {
  return `${rate > 0 && rate < 10 ? rate.toFixed(1) : grouped(rate)}/s`;
}

export function bytes(amount: number): string {
  const power = Math.min(3, Math.floor(Math.log2(amount || 1) / 10));
  return `${Number((amount / 1024 ** power).toFixed(1))} ${['B', 'KB', 'MB', 'GB'][power] ?? ''}`;
}

export function utcOffset(minutes: number): string {
  const two = (part: number) => String(Math.floor(part)).padStart(2, '0');
  return `UTC${minutes < 0 ? '−' : '+'}${two(Math.abs(minutes) / 60)}:${two(Math.abs(minutes) % 60)}`;
}

/** The server's messages start in lower case, as on a terminal. */
export function sentence(message: string): string {
  return printable(
    /^beanstalkd|^\S*[:.]\S/.test(message) ? message : message.replace(/^./, (first) => first.toUpperCase()),
  );
}

export function yesOrNo(value: boolean | null): string | null {
  return value === null ? null : value ? 'yes' : 'no';
}
