import { type Memory, NO_MEMORY } from "./memory.ts";

/** Hot words stand this many bytes apart, so that no two share a pair of cache lines. */
export const LINE = 128;

/** The largest buffer. Every byte offset in it is an int32. */
export const MAX_BYTES = 2 ** 31 - 2 ** 21;

/** The largest capacity of any structure. Differences between counts keep their sign. */
export const MAX_CAPACITY = 2 ** 27;

/**
 * Hands out addresses in order. A structure's constructor takes what it needs from a layout and
 * writes nothing, so running it again in another thread finds the same addresses.
 */
export class Layout {
  readonly memory: Memory;
  /** The first byte not handed out yet. */
  end: number;

  constructor(memory: Memory, start: number) {
    this.memory = memory;
    this.end = start;
  }

  /** Returns the address of `bytes` bytes that begin a line and share none with a neighbour. */
  take(bytes: number = LINE): number {
    const address = this.end / 4;
    this.end += Math.ceil(bytes / LINE) * LINE;
    // Only a measuring run passes the limit. `| 0` keeps the fields that hold addresses integers.
    return address | 0;
  }

  /** A layout whose takings do not count towards this one. For measuring runs only. */
  aside(): Layout {
    return new Layout(this.memory, 0);
  }
}

/** How many bytes `build` takes from its layout. */
export function measure(build: (layout: Layout) => unknown): number {
  const layout = new Layout(NO_MEMORY, 0);
  build(layout);
  return layout.end;
}
