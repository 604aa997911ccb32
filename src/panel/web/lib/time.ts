import { useEffect, useRef, useState } from 'preact/hooks';

/** A number that grows every `ms` while the page is visible. */
export function useTicks(ms: number): number {
  const [ticks, setTicks] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => document.hidden || setTicks((done) => done + 1), ms);
    return () => clearInterval(timer);
  }, [ms]);
  return ticks;
}

/** Follows `value`, but changes at most once in `ms`. */
export function useThrottled<T>(value: T, ms: number): T {
  const [shown, setShown] = useState(value);
  const changedAt = useRef(0);
  useEffect(() => {
    if (value === shown) return;
    const show = () => {
      changedAt.current = Date.now();
      setShown(value);
    };
    // Browsers cut a delay to 32 bits, which can turn a large negative one into weeks.
    const timer = setTimeout(show, Math.max(0, changedAt.current + ms - Date.now()));
    return () => clearTimeout(timer);
  }, [value, shown, ms]);
  return shown;
}
