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
const LINE_WORDS = 16;
/** The processor fetches the rest of a longer message ahead by itself. */
const PREFETCH_BYTES = 1024;

/** Sizes are powers of two, and this is the logarithm of the one for `length`. */
function classOf(length: number): number {
  return 32 - Math.clz32(length - 1 & 0xffff | TINY_BYTES - 1);
}

export class Cells {
  /** The memory behind one number. */
  declare readonly bytesEach: number;
  /** Store the results of {@link prefetch} here, or the compiler will remove its reads. */
  sink = 0;
  declare readonly narrow: Span;
  declare private readonly wide: LazyBytes;
  declare private readonly count: number;
  declare readonly maxLength: number;
  /** By class: `{ the array's byte offset, the logarithm of its cells' size: 4 bits }`. */
  declare private readonly arrays: number[];
  /** Of the messages placed since the last warming: their classes as a set of bits, and the longest. */
  #classes = 0;
  #longest = 0;
  /** The array of the last of them, and the lengths that would use it and no further line. */
  #start = 0;
  #shift = 0;
  #low = 0;
  #high = -1;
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

  /**
   * Writes to the lines that messages like those placed since the last call would use in `count`
   * free cells. Those are numbered from `first`, or if `listed`, their numbers are at the addresses
   * from `first` on.
   *
   * An atomic write waits for the plain ones before it, and the first write to a line must fetch it
   * from the core that read it last. Warming a run of cells at once lets those fetches overlap.
   */
  warm(first: number, count: number, listed: boolean): void {
    const words = Math.min(this.#longest, PREFETCH_BYTES) + 3 >> 2;
    for (let classes = this.#classes; classes !== 0; classes &= classes - 1) {
      const array = this.arrays[31 - Math.clz32(classes & -classes)];
      const shift = (array & 15) - 2;
      const { int32 } = this.spanOf(Math.min(4 << shift, this.maxLength));
      const end = Math.min(words, 1 << shift);
      for (let i = first; i < first + count; i++) {
        const cell = listed ? this.narrow.int32[i] : i;
        if (cell < 0 || cell >= this.count) this.#refuse(cell, 0);
        const start = (array >> 4 << 2) + (cell << shift) | 0;
        for (let word = 0; word < end; word += LINE_WORDS) int32[start + word] = 0;
      }
    }
    this.#classes = this.#longest = 0;
    this.#high = -1;
  }

  /** Like {@link offset}, for a short message that is being sent. */
  place(cell: number, length: number): number {
    if (cell < 0 || cell >= this.count) this.#refuse(cell, length);
    if (length > this.#high || length < this.#low) this.#note(length);
    return this.#start + (cell << this.#shift) | 0;
  }

  #note(length: number): void {
    const size = classOf(length);
    this.#classes |= 1 << size;
    this.#longest = Math.max(this.#longest, length);
    this.#start = this.arrays[size] & -16;
    this.#shift = this.arrays[size] & 15;
    this.#low = length <= TINY_BYTES ? 0 : (1 << size - 1) + 1;
    this.#high = length + 63 & -64;
  }

  /** Reads the lines of a message that is soon to be received, for the same reason. */
  prefetch(cell: number, length: number): number {
    const { int32 } = this.spanOf(length);
    const array = this.arrays[classOf(length)];
    const start = (array >> 4 << 2) + (cell << (array & 15) - 2) | 0;
    let bits = int32[start];
    for (let at = 64; at < length && at < PREFETCH_BYTES; at += 64) {
      bits ^= int32[start + (at >> 2)];
    }
    return bits;
  }

  #refuse(cell: number, length: number): never {
    throw damaged(`a message claims ${length} bytes in cell ${cell}`);
  }
}
