/**
 * Numbered places for short messages. Each number has a cell of every size, from 64 bytes up, in
 * one array for each size. A message uses the smallest that fits. So messages of a size lie side by
 * side, where the processor's prefetcher finds them, and the pages of the sizes that nobody sends
 * are never touched. The *wide* sizes, which are all but the first, are in a lazy segment.
 */

import { Span } from "../codecs/scratch.ts";
import { LazyBytes } from "../memory/extents.ts";
import { damaged } from "../memory/memory.ts";
import type { Parts } from "./transport.ts";

const TINY_BYTES = 64;

/** Sizes are powers of two, and this is the logarithm of the one for `length`. */
function classOf(length: number): number {
  return 32 - Math.clz32(length - 1 & 0xffff | TINY_BYTES - 1);
}

export class Cells {
  /** The memory behind one number. */
  declare readonly bytesEach: number;
  declare readonly narrow: Span;
  declare private readonly wide: LazyBytes;
  declare private readonly count: number;
  declare readonly maxLength: number;
  /** By class: `{ the array's byte offset, the logarithm of its cells' size: 4 bits }`. */
  declare private readonly arrays: number[];
  /** The wide cells as far as this object has used them, and the longest message that has one there. */
  declare private covered: Span;
  #coveredLength = 0;

  constructor({ layout, wide, geometry: { shortBytes } }: Parts<unknown>, count: number) {
    this.covered = this.narrow = new Span(layout.memory);
    this.count = count;
    this.maxLength = shortBytes;
    this.arrays = new Array(classOf(0) + 1).fill(0);
    this.bytesEach = 0;
    const sizes = shortBytes > 256 ? [6, 7, 8, 9, 10, 11, 12] : [6, 8];
    let next = classOf(1);
    let wideBytes = 0;
    for (const shift of sizes) {
      if (next > classOf(shortBytes)) break;
      const bytes = count * (1 << shift);
      const isWide = 1 << shift > TINY_BYTES;
      const start = isWide ? wide.end + wideBytes : layout.take(bytes) << 2;
      if (isWide) wideBytes += bytes;
      this.arrays.fill(start | shift, next, next = shift + 1);
      this.bytesEach += 1 << shift;
    }
    this.arrays[classOf(0)] = this.arrays[classOf(1)];
    this.wide = new LazyBytes(wide, wideBytes);
  }

  /** The memory of the cells for `length` bytes. */
  spanOf(length: number): Span {
    if (length <= TINY_BYTES) return this.narrow;
    return length <= this.#coveredLength ? this.covered : this.#cover(length);
  }

  #cover(length: number): Span {
    if (length > this.maxLength) this.#refuse(0, length);
    const array = this.arrays[classOf(length)];
    this.covered = this.wide.cover((array & -16) + (this.count << (array & 15)) - this.wide.start);
    this.#coveredLength = Math.min(1 << (array & 15), this.maxLength);
    return this.covered;
  }

  /** The byte offset of a short message of `length` bytes in `cell`. */
  offset(cell: number, length: number): number {
    if (cell < 0 || cell >= this.count || length < 0 || length > this.maxLength) {
      this.#refuse(cell, length);
    }
    const array = this.arrays[classOf(length)];
    return (array & -16) + (cell << (array & 15)) | 0;
  }

  #refuse(cell: number, length: number): never {
    throw damaged(`a message claims ${length} bytes in cell ${cell}`);
  }
}
