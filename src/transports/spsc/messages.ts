/**
 * `"spsc"` for encoded messages. Every message is contiguous, and is written and read in place.
 *
 * Layout, for each slot of the ring:
 * - its message's length;
 * - a cell, which holds a short message, or a long one's offset in the *heap*;
 * - a ledger entry `{ charged, cursor }`, read by senders alone: all the chunks charged to the
 *   budget before this message, and where the heap's free part begins after it.
 *
 * The heap is a ring of bytes, longer than the budget by one message. A message that the budget
 * admits therefore fits, even after the part that it skips at the heap's end.
 */

import type { Codec } from "../../codecs/codec.ts";
import type { Layout } from "../../memory/layout.ts";
import { damaged } from "../../memory/memory.ts";
import { COUNT_MASK, type Fence } from "../../queues/contract.ts";
import { Cells } from "../cells.ts";
import { Reader } from "../../codecs/reader.ts";
import { Spsc } from "./base.ts";
import { type Geometry, SHORT_BYTES, type Source, type Target } from "../transport.ts";
import { NOWHERE, type Placer, Writer } from "../../codecs/writer.ts";

const WARM_SLOTS = 32;

export class SpscMessages<T> extends Spsc<T> implements Placer {
  readonly #geometry: Geometry;
  readonly #lengths: number;
  readonly #ledger: number;
  readonly #cells: Cells;
  /** A byte offset. */
  readonly #heap: number;
  readonly #heapBytes: number;
  readonly #writer: Writer<T>;
  readonly #reader: Reader<T>;
  /** The ledger's values after the last message written. */
  #charged = 0;
  #cursor = 0;
  /** Messages of the current batch that are written and not yet published. */
  #staged = 0;

  constructor(layout: Layout, geometry: Geometry, codec: Codec<T>) {
    const { capacity, maxMessageBytes, byteBudget } = geometry;
    super(layout, capacity);
    const slots = this.mask + 1;
    this.#geometry = geometry;
    this.#lengths = layout.take(4 * slots);
    this.#ledger = layout.take(8 * slots);
    this.#cells = new Cells(layout, slots, maxMessageBytes);
    this.#heapBytes = (this.#chunks(byteBudget) + this.#chunks(maxMessageBytes)) *
      geometry.chunkBytes;
    this.#heap = 4 * layout.take(maxMessageBytes > SHORT_BYTES ? this.#heapBytes : 0);
    this.#writer = new Writer(layout.memory, codec, maxMessageBytes, this);
    this.#reader = new Reader(layout.memory, codec);
  }

  override resume(side: "send" | "receive"): void {
    super.resume(side);
    // In an empty ring any values will do, and the last slot may hold a dead sender's scribbles.
    if (side === "receive" || this.countOut() === this.tail) return;
    const last = (this.tail - 1) & this.mask;
    const chunks = this.#chunks(this.int32[this.#lengths + last]);
    this.#charged = (this.int32[this.#ledger + 2 * last] + chunks) | 0;
    this.#cursor = this.int32[this.#ledger + 2 * last + 1];
  }

  place(length: number): number {
    if (this.room(this.#staged + 1) <= this.#staged) return NOWHERE;
    const next = this.tail + this.#staged;
    if (length <= SHORT_BYTES) return this.#cells.offset(next & this.mask, length);
    const head = this.countOut();
    const queued = head === (next & COUNT_MASK)
      ? 0
      : (this.#charged - this.int32[this.#ledger + 2 * (head & this.mask)]) | 0;
    if (queued + this.#chunks(length) > this.#chunks(this.#geometry.byteBudget)) return NOWHERE;
    // Starting over whenever the heap is empty keeps the memory in use small and in cache.
    const fits = queued > 0 && this.#cursor >= 0 && this.#cursor + length <= this.#heapBytes;
    return this.#heap + (fits ? this.#cursor : 0);
  }

  send(value: T): boolean {
    this.#writer.checkIdle();
    this.#staged = 0;
    if ((this.tail & (WARM_SLOTS - 1)) === 0) this.#warm();
    return this.#stage(value) && this.publish(1);
  }

  override sendMany(values: Source<T>, start: number, end: number): void {
    this.moved = 0;
    this.#writer.checkIdle();
    this.#staged = 0;
    try {
      while (start + this.#staged < end && this.#stage(values[start + this.#staged])) {
        this.#staged++;
      }
    } finally {
      this.moved = this.#staged > 0 && this.publish(this.#staged) ? this.#staged : 0;
    }
  }

  receive(fence: Fence | undefined): T | undefined {
    this.#reader.checkIdle();
    if (this.backlog(1, fence) === 0) return undefined;
    try {
      return this.#decode(this.head & this.mask);
    } finally {
      this.consume(1);
    }
  }

  override receiveMany(
    target: Target<T>,
    start: number,
    end: number,
    fence: Fence | undefined,
  ): void {
    this.moved = 0;
    this.#reader.checkIdle();
    const count = this.backlog(end - start, fence);
    if (count === 0) return;
    let stored = 0;
    try {
      for (; stored < count; stored++) {
        target[start + stored] = this.#decode((this.head + stored) & this.mask);
      }
    } finally {
      this.consume(Math.min(count, stored + 1)); // A message that cannot be decoded is consumed.
      this.moved = stored;
    }
  }

  /** Warms the next free slots for messages like the last. */
  #warm(): void {
    const { length } = this.#writer;
    if (length < 0 || length > SHORT_BYTES) return;
    for (let i = 0, count = this.room(WARM_SLOTS); i < count; i++) {
      const slot = (this.tail + i) & this.mask;
      this.int32[this.#lengths + slot] = 0;
      this.#cells.warm(slot, length);
    }
  }

  /** What a message of `length` bytes is charged. */
  #chunks(length: number): number {
    return length > SHORT_BYTES ? Math.ceil(length / this.#geometry.chunkBytes) : 0;
  }

  /** Writes a message into the next unpublished slot, or returns false if there is no room. */
  #stage(value: T): boolean {
    const { int32 } = this;
    this.#writer.encode(value);
    const { offset, length } = this.#writer;
    if (offset === NOWHERE) return false;
    const slot = (this.tail + this.#staged) & this.mask;
    int32[this.#lengths + slot] = length;
    int32[this.#ledger + 2 * slot] = this.#charged;
    if (length > SHORT_BYTES) {
      int32[this.#cells.note(slot)] = offset - this.#heap;
      this.#charged = (this.#charged + this.#chunks(length)) | 0;
      this.#cursor = offset - this.#heap + ((length + 7) & ~7);
    }
    int32[this.#ledger + 2 * slot + 1] = this.#cursor;
    return true;
  }

  #decode(slot: number): T {
    const length = this.int32[this.#lengths + slot];
    if (length < 0 || length > this.#geometry.maxMessageBytes) {
      throw damaged(`a message claims ${length} bytes`);
    }
    if (length <= SHORT_BYTES) {
      return this.#reader.decodeInPlace(this.#cells.offset(slot, length), length);
    }
    const offset = this.int32[this.#cells.note(slot)];
    if (offset < 0 || offset + length > this.#heapBytes) {
      throw damaged("a message lies outside the heap");
    }
    return this.#reader.decodeInPlace(this.#heap + offset, length);
  }
}
