/**
 * Values that are too long for a ring. Each lies in an extent, where it is decoded, and the ring has
 * `{ offset, length }` in its place.
 */

import { copyEncoded, type Encoded, type Span } from "../../codecs/scratch.ts";
import { NO_RANGE } from "../../memory/buddy.ts";
import { Extents } from "../../memory/extents.ts";
import type { Layout } from "../../memory/layout.ts";
import { createGrowable, LazySegment } from "../../memory/lazy_segment.ts";
import type { Packer } from "./packer.ts";

export const PLACE_BYTES = 8;
/** Less than this is part of the main buffer. */
const MIN_GROWABLE_BYTES = 128 * 1024;

/** Returns nothing where no buffer can grow, or there is no address space. Long values are then posted. */
export function createSegment(byteLength: number): SharedArrayBuffer | undefined {
  try {
    return byteLength < MIN_GROWABLE_BYTES ? undefined : createGrowable(byteLength);
  } catch {
    return undefined;
  }
}

export class LongValues {
  readonly segment: SharedArrayBuffer | undefined;
  readonly #extents: Extents;
  readonly #hasMemory: boolean;

  constructor(layout: Layout, byteLength: number, segment: SharedArrayBuffer | undefined) {
    const isInline = byteLength < MIN_GROWABLE_BYTES;
    const memory = isInline
      ? new LazySegment(layout.memory, 4 * layout.take(byteLength))
      : new LazySegment(segment);
    this.segment = segment;
    this.#extents = new Extents(memory, byteLength, isInline ? 4 : 14, layout);
    this.#hasMemory = isInline || segment !== undefined;
  }

  /** Whether a value has room here when no other is. If so, it goes on having that. */
  fits(length: number): boolean {
    try {
      return this.#hasMemory && length <= this.#extents.byteLength && !!this.#extents.cover(length);
    } catch {
      return false;
    }
  }

  /** Returns the offset of room for a value that {@link fits}, within `limit`, or {@link NO_RANGE}. */
  allocate(length: number, limit?: number): number {
    try {
      return this.#extents.allocate(length, limit);
    } catch {
      return NO_RANGE; // The segment cannot grow so far.
    }
  }

  /** Returns what stands for the value in a ring. */
  write(offset: number, value: Encoded): Uint8Array {
    const extents = this.#extents;
    copyEncoded(value, extents.cover(offset + value.length).bytes, extents.start + offset);
    return new Uint8Array(Int32Array.of(offset, value.length).buffer);
  }

  /** Decodes the value whose place is at `at`, and with `releases` frees it. */
  read(packer: Packer, { int32 }: Span, at: number, releases: boolean): unknown {
    const [offset, length] = [int32[at >> 2], int32[(at >> 2) + 1]];
    const extents = this.#extents;
    try {
      return packer.read(extents.cover(offset + length), extents.start + offset, length);
    } finally {
      if (releases) extents.release(offset, length);
    }
  }

  release(offset: number, length: number): void {
    this.#extents.release(offset, length);
  }
}
