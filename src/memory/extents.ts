/** Contiguous ranges of a lazy segment, which grows as far as they reach. */

import { Span } from "../codecs/scratch.ts";
import { Buddy, NO_RANGE, treeBytes } from "./buddy.ts";
import type { Layout } from "./layout.ts";
import type { Deferred, LazySegment } from "./lazy_segment.ts";

/** The most that one {@link Buddy} manages. */
export const MAX_EXTENT_BYTES = 2 ** 30;

/** Bytes of a lazy segment, as codecs see them. */
export class LazyBytes {
  /** Their offset in the spans. */
  declare readonly start: number;
  declare readonly byteLength: number;
  declare private readonly segment: LazySegment;
  #span: Span | undefined;

  constructor(segment: LazySegment, byteLength: number) {
    this.start = segment.reserve(byteLength);
    this.byteLength = byteLength;
    this.segment = segment;
  }

  /** How many of them any thread may have used. */
  get grownBytes(): number {
    return this.segment.byteLength - this.start;
  }

  /** Returns a span that has the first `length` of them. It throws if the segment cannot grow. */
  cover(length: number): Span {
    const span = this.#span;
    if (span !== undefined && this.start + length <= span.size) return span;
    return this.#span = new Span(this.segment.cover(this.start + length));
  }
}

export class Extents extends LazyBytes {
  readonly #buddy: Pick<Deferred<Buddy>, "get">;

  /** The allocator's own words are in `layout`, or without one in the segment too. */
  constructor(segment: LazySegment, byteLength: number, shift: number, layout?: Layout) {
    const build = (layout: Layout): Buddy => new Buddy(layout, byteLength, shift);
    const built = layout && build(layout);
    const buddy = built ? { get: () => built } : segment.defer(build, treeBytes(byteLength, shift));
    super(segment, byteLength);
    this.#buddy = buddy;
  }

  /** As {@link Buddy.allocate}. It throws, having taken nothing, if the segment cannot grow. */
  allocate(length: number, limit?: number): number {
    if (length > this.byteLength) return NO_RANGE;
    const offset = this.#buddy.get().allocate(length, limit);
    if (offset === NO_RANGE) return NO_RANGE;
    try {
      this.cover(offset + length);
    } catch (error) {
      this.release(offset, length);
      throw error;
    }
    return offset;
  }

  release(offset: number, length: number): void {
    this.#buddy.get().release(offset, length);
  }
}
