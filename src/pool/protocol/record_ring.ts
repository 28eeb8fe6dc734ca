/**
 * Records on their way between a worker and the pool's thread. Both sides are wait-free. Each worker
 * has new rings, so a dead one leaves nothing behind, and one that runs on writes where nobody reads.
 *
 * Layout: `head` and `tail` are offsets in a ring of records, `{ kind, id, tag, length, value }`.
 */

import { type Encoded, Span } from "../../codecs/scratch.ts";
import type { Layout } from "../../memory/layout.ts";
import { aligned, ALIGNMENT, NO_PLACE, placeIn } from "./byte_ring.ts";

const [KIND, ID, TAG, LENGTH] = [0, 1, 2, 3];
/** The kind of a record which says that the next is at offset 0. */
const WRAP = -1;

export interface RecordReader {
  take(kind: number, id: number, tag: number, span: Span, at: number, length: number): void;
}

/** One side's view of a ring. Zeroed memory is an empty one. */
export class RecordRing {
  declare private readonly span: Span;
  declare private readonly int32: Int32Array;
  declare private readonly headWord: number;
  declare private readonly tailWord: number;
  declare private readonly start: number;
  declare private readonly byteLength: number;
  /** The writer has the true tail and an old head, and the reader the true head. */
  #head = 0;
  #tail = 0;

  constructor(layout: Layout, byteLength: number) {
    this.span = new Span(layout.memory);
    this.int32 = layout.memory.int32;
    this.headWord = layout.take();
    this.tailWord = layout.take();
    this.start = layout.take(byteLength) << 2;
    this.byteLength = byteLength;
  }

  /** For the writer. */
  hasRoom(length: number): boolean {
    return this.#place(length) !== NO_PLACE;
  }

  /** Returns false if there is no room. */
  write(kind: number, id: number, tag: number, value: Encoded): boolean {
    const { int32, start } = this;
    const { length } = value;
    const offset = this.#place(length);
    if (offset === NO_PLACE) return false;
    if (offset !== this.#tail) int32[(start + this.#tail >> 2) + KIND] = WRAP;
    const record = start + offset >> 2;
    int32[record + KIND] = kind;
    int32[record + ID] = id;
    int32[record + TAG] = tag;
    int32[record + LENGTH] = length;
    this.span.store(start + offset + ALIGNMENT, value, length);
    this.#tail = offset + ALIGNMENT + aligned(length);
    Atomics.store(int32, this.tailWord, this.#tail); // Linearization point.
    return true;
  }

  /** For the reader. */
  get hasRecords(): boolean {
    return Atomics.load(this.int32, this.tailWord) !== this.#head;
  }

  /** A plain read: it sees only what was written before this thread's last atomic read. */
  get mayHaveRecords(): boolean {
    return this.int32[this.tailWord] !== this.#head;
  }

  /** Shows each record that is there now, in place, and frees them. Returns whether there was one. */
  read(reader: RecordReader): boolean {
    const { int32, start, span } = this;
    const tail = Atomics.load(int32, this.tailWord);
    if (tail === this.#head) return false;
    while (this.#head !== tail) {
      if (int32[(start + this.#head >> 2) + KIND] === WRAP) this.#head = 0;
      const at = start + this.#head;
      const record = at >> 2;
      const length = int32[record + LENGTH];
      this.#head += ALIGNMENT + aligned(length);
      const kind = int32[record + KIND];
      reader.take(kind, int32[record + ID], int32[record + TAG], span, at + ALIGNMENT, length);
    }
    Atomics.store(int32, this.headWord, tail);
    return true;
  }

  #place(length: number): number {
    const size = ALIGNMENT + aligned(length);
    const offset = placeIn(this.byteLength, this.#head, this.#tail, size);
    if (offset !== NO_PLACE) return offset;
    this.#head = Atomics.load(this.int32, this.headWord);
    return placeIn(this.byteLength, this.#head, this.#tail, size);
  }
}
