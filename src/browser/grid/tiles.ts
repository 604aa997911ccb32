export interface Size {
  width: number;
  height: number;
}

export interface Bounds extends Size {
  left: number;
  top: number;
}

/** A session's place among those that its node can run. */
export interface Slot {
  index: number;
  count: number;
}

// Chrome makes no window narrower than this.
const MIN_WIDTH = 500;

/** The part of a node's screen that belongs to one slot. The node hands out slots, so workers need not agree. */
export function tileOf({ index, count }: Slot, screen: Size): Bounds {
  const columns = Math.max(1, Math.min(Math.ceil(Math.sqrt(count)), Math.floor(screen.width / MIN_WIDTH)));
  const width = Math.floor(screen.width / columns);
  const height = Math.floor(screen.height / Math.ceil(count / columns));
  return { left: (index % columns) * width, top: Math.floor(index / columns) * height, width, height };
}
