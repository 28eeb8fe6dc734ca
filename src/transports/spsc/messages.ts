/**
 * `"spsc"` for encoded messages. Every message is contiguous, and is read in place.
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

import { isBuiltIn } from "../../codecs/built_in.ts";
import type { Reader } from "../../codecs/reader.ts";
import { copyEncoded, type Encoded, type Span } from "../../codecs/scratch.ts";
import { busyError, NOWHERE, type Placer, type Writer } from "../../codecs/writer.ts";
import { LazyBytes } from "../../memory/extents.ts";
import { LazySegment } from "../../memory/lazy_segment.ts";
import { damaged, type Mark } from "../../memory/memory.ts";
import { COUNT_MASK, type Fence } from "../../queues/contract.ts";
import { chargeOf } from "../byte_budget.ts";
import { Cells } from "../cells.ts";
import { codingOf } from "../coding.ts";
import type { Geometry } from "../geometry.ts";
import { EncodedMessage, type Resender, SEALED_OUT } from "../unsent.ts";
import { type Batch, LONG_LEAD, type Parts, Transport, type Unsent } from "../transport.ts";
import { Counts } from "./counts.ts";

export class SpscMessages<T> extends Transport<T> implements Placer, Resender {
  declare readonly counts: Counts;
  declare placed: Span;
  declare private readonly int32: Int32Array;
  declare private readonly geometry: Geometry;
  declare private readonly shortBytes: number;
  declare private readonly lengths: number;
  declare private readonly ledger: number;
  declare private readonly cells: Cells;
  declare private readonly heap: LazyBytes;
  declare private readonly writer: Writer<T>;
  declare private readonly reader: Reader<T>;
  /** The ledger's values after the last message written. */
  #charged = 0;
  #cursor = 0;
  /** Messages of the current call that are written and not yet published. */
  #staged = 0;
  /** The message that has a place and is not yet staged: its length, and its offset if it is long. */
  #placedLength = 0;
  #placedOffset = 0;
  #sawLong = false;

  constructor(parts: Parts<T>) {
    super(parts);
    const { layout, lazy, geometry } = parts;
    const { maxMessageBytes, byteBudget, shortBytes, chunkBytes } = geometry;
    this.counts = new Counts(parts);
    const slots = this.counts.mask + 1;
    this.int32 = layout.memory.int32;
    this.geometry = geometry;
    this.shortBytes = shortBytes;
    this.lengths = layout.take(4 * slots);
    this.ledger = layout.take(8 * slots);
    this.cells = new Cells(parts, slots);
    this.placed = this.cells.narrow;
    const heapBytes = maxMessageBytes > shortBytes
      ? (chargeOf(byteBudget, geometry) + chargeOf(maxMessageBytes, geometry)) * chunkBytes
      : 0;
    ({ writer: this.writer, reader: this.reader } = codingOf(parts));
    // A custom codec sees the buffer, and may count on finding a long message in the handle's own.
    const segment = isBuiltIn(parts.codec)
      ? lazy
      : new LazySegment(layout.memory, 4 * layout.take(heapBytes));
    this.heap = new LazyBytes(segment, heapBytes);
  }

  countIn(): number {
    return this.counts.countIn();
  }

  countOut(): number {
    return this.counts.countOut();
  }

  seal(): void {
    this.counts.seal();
  }

  override watch(count: "in" | "out", mark?: Mark): void {
    this.counts.watch(count, mark);
  }

  override resume(side: "send" | "receive"): void {
    const { counts } = this;
    counts.resume(side);
    // In an empty ring any values will do, and the last slot may hold a dead sender's scribbles.
    if (side === "receive" || counts.countOut() === counts.tail) return;
    const last = (counts.tail - 1) & counts.mask;
    const chunks = chargeOf(this.int32[this.lengths + last], this.geometry);
    this.#charged = (this.int32[this.ledger + 2 * last] + chunks) | 0;
    this.#cursor = this.int32[this.ledger + 2 * last + 1];
  }

  place(length: number): number {
    const { counts } = this;
    if (counts.room(this.#staged + 1) <= this.#staged) return NOWHERE;
    const next = counts.tail + this.#staged;
    this.#placedLength = length;
    if (length > this.shortBytes) return this.#placeLong(next, length);
    const span = this.cells.spanOf(length);
    if (span !== this.placed) this.placed = span;
    return this.cells.offset(next & counts.mask, length);
  }

  send(value: T): boolean {
    this.#begin();
    return this.#stage(value) === undefined && this.#publish();
  }

  offer(value: T): Unsent | undefined {
    this.#begin();
    const refused = this.#stage(value);
    if (refused !== undefined) return new EncodedMessage(this, refused);
    return this.#publish() ? undefined : SEALED_OUT;
  }

  hold(value: T): Unsent {
    return new EncodedMessage(this, this.writer.encode(value, undefined)!);
  }

  resend({ bytes }: EncodedMessage): boolean {
    if (this.writer.busy || this.#staged !== 0) return false;
    return this.#stageBytes(bytes) && this.#publish();
  }

  sendMany(batch: Batch<T>): Unsent | undefined {
    this.#begin();
    const { items, at: start, end } = batch;
    let refused: Encoded | undefined;
    let published = false;
    try {
      while (start + this.#staged < end && refused === undefined) {
        refused = this.#stage(items[start + this.#staged]);
      }
    } finally {
      const staged = this.#staged;
      published = staged === 0 || this.#publish();
      if (published) batch.at += staged;
    }
    return published && refused !== undefined ? new EncodedMessage(this, refused) : undefined;
  }

  receive(fence: Fence | undefined): T | undefined {
    const { counts } = this;
    this.reader.checkIdle();
    if (counts.backlog(1, fence) === 0) return undefined;
    try {
      return this.#decode(0);
    } finally {
      counts.consume(1);
    }
  }

  override receiveMany(batch: Batch<T>, fence: Fence | undefined): void {
    const { items, at: start } = batch;
    this.reader.checkIdle();
    const count = this.counts.backlog(batch.end - start, fence);
    if (count === 0) return;
    let stored = 0;
    try {
      for (; stored < count; stored++) items[start + stored] = this.#decode(stored);
    } finally {
      this.counts.consume(Math.min(count, stored + 1)); // One that cannot be decoded is consumed.
      batch.at += stored;
    }
  }

  override takeLead(): number {
    const sawLong = this.#sawLong;
    this.#sawLong = false;
    return sawLong ? Math.min(LONG_LEAD, this.capacity) : this.capacity;
  }

  override dropOldest(fence: Fence | undefined): boolean {
    return this.reader.skipping(() => this.receive(fence));
  }

  #begin(): void {
    this.writer.checkIdle();
    // A getter or a `toJSON` can call back in the middle of a batch.
    if (this.#staged !== 0) throw busyError();
  }

  #publish(): boolean {
    const staged = this.#staged;
    this.#staged = 0;
    return this.counts.publish(staged);
  }

  #placeLong(next: number, length: number): number {
    const geometry = this.geometry;
    this.#sawLong = true;
    const head = this.counts.countOut();
    const queued = head === (next & COUNT_MASK)
      ? 0
      : (this.#charged - this.int32[this.ledger + 2 * (head & this.counts.mask)]) | 0;
    if (queued + chargeOf(length, geometry) > chargeOf(geometry.byteBudget, geometry)) {
      return NOWHERE;
    }
    // Starting over whenever the heap is empty keeps the memory in use small and in cache.
    const fits = queued > 0 && this.#cursor >= 0 && this.#cursor + length <= this.heap.byteLength;
    const offset = this.#placedOffset = fits ? this.#cursor : 0;
    this.placed = this.heap.cover(offset + length);
    return this.heap.start + offset;
  }

  /** Writes a value into the next unpublished slot. Returns its bytes if there is no room. */
  #stage(value: T): Encoded | undefined {
    const bytes = this.writer.encode(value, this);
    if (bytes !== undefined) return this.#stageBytes(bytes) ? undefined : bytes;
    this.#stagePlaced();
  }

  #stageBytes(bytes: Encoded): boolean {
    const { length } = bytes;
    const offset = this.place(length);
    if (offset === NOWHERE) return false;
    // A store may overwrite the rest of a cell, which a place in the heap does not have.
    if (length > this.shortBytes) copyEncoded(bytes, this.placed.bytes, offset);
    else this.placed.store(offset, bytes, length);
    this.#stagePlaced();
    return true;
  }

  #stagePlaced(): void {
    const int32 = this.int32;
    const length = this.#placedLength;
    const slot = (this.counts.tail + this.#staged++) & this.counts.mask;
    int32[this.lengths + slot] = length;
    int32[this.ledger + 2 * slot] = this.#charged;
    if (length > this.shortBytes) {
      int32[this.cells.offset(slot, 0) >> 2] = this.#placedOffset;
      this.#charged = (this.#charged + chargeOf(length, this.geometry)) | 0;
      this.#cursor = this.#placedOffset + ((length + 7) & ~7);
    }
    int32[this.ledger + 2 * slot + 1] = this.#cursor;
  }

  /** Decodes the message that has `ahead` others before it. */
  #decode(ahead: number): T {
    const slot = (this.counts.head + ahead) & this.counts.mask;
    const length = this.int32[this.lengths + slot];
    if (length > this.shortBytes) return this.#decodeLong(slot, length);
    const { cells } = this;
    return this.reader.decode(cells.spanOf(length), cells.offset(slot, length), length);
  }

  #decodeLong(slot: number, length: number): T {
    this.#sawLong = true;
    const offset = this.int32[this.cells.offset(slot, 0) >> 2];
    if (
      length > this.geometry.maxMessageBytes || offset < 0 || offset + length > this.heap.byteLength
    ) {
      throw damaged(`a message claims ${length} bytes at ${offset} in the heap`);
    }
    return this.reader.decode(this.heap.cover(offset + length), this.heap.start + offset, length);
  }
}
