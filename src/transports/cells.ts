/**
 * Numbered places for short messages. Each number has a 64-byte cell and a 256-byte one, in two
 * arrays. A message uses the smaller that fits, so tiny messages lie side by side, one to a cache
 * line, where the processor's prefetcher finds them.
 */

import type { Layout } from "../memory/layout.ts";
import { damaged } from "../memory/memory.ts";

const TINY_BYTES = 64;
const CELL_BYTES = 256;

export class Cells {
  /** The memory behind one number. */
  readonly bytesEach: number;
  readonly #int32: Int32Array;
  readonly #count: number;
  readonly #maxLength: number;
  /** Byte offsets. */
  readonly #tiny: number;
  readonly #large: number;

  constructor(layout: Layout, count: number, maxMessageBytes: number) {
    const largeBytes = maxMessageBytes > TINY_BYTES ? CELL_BYTES : 0;
    this.bytesEach = TINY_BYTES + largeBytes;
    this.#int32 = layout.memory.int32;
    this.#count = count;
    this.#maxLength = maxMessageBytes;
    this.#tiny = layout.take(count * TINY_BYTES) << 2;
    this.#large = layout.take(count * largeBytes) << 2;
  }

  /** The byte offset of a short message of `length` bytes in `cell`. */
  offset(cell: number, length: number): number {
    if (cell < 0 || cell >= this.#count) throw damaged(`there is no cell ${cell}`);
    if (length > this.#maxLength) throw damaged(`a message claims ${length} bytes`);
    return length <= TINY_BYTES ? this.#tiny + TINY_BYTES * cell : this.#large + CELL_BYTES * cell;
  }

  /** The address of the words in `cell` that say where a long message is. */
  note(cell: number): number {
    return this.offset(cell, 0) >> 2;
  }

  /**
   * Writes to the lines that a message of `length` bytes would use in a free `cell`. An atomic write
   * waits for the plain ones before it, and the first write to a line must fetch it from the core
   * that read it last. Warming a run of cells at once lets those fetches overlap.
   */
  warm(cell: number, length: number): void {
    const address = this.offset(cell, length) >> 2;
    for (let word = 0; 4 * word < length; word += 16) this.#int32[address + word] = 0;
  }
}
