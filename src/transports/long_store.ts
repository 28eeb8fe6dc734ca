/**
 * Holds the messages that have no cell: long ones, and short ones whose sender found none free.
 *
 * A long message goes in an *extent*, one range of memory that it is copied into once and decoded
 * from. But extents fragment, and a dead thread keeps its whole extent. So where they have no room, a
 * message goes in a chain of chunks, and all that a channel promises rests on those alone.
 *
 * A message's number is that of its first chunk, or lies beyond the chunks and gives its extent's offset.
 * An extent begins like a chunk's cell: `{ note, unused, length }`.
 */

import type { Reader } from "../codecs/reader.ts";
import { copyBytes, copyEncoded, type Encoded, joined } from "../codecs/scratch.ts";
import { NO_RANGE } from "../memory/buddy.ts";
import { VALUE } from "../memory/cell_pool.ts";
import { Extents } from "../memory/extents.ts";
import type { Deferred } from "../memory/lazy_segment.ts";
import { damaged, NULL } from "../memory/memory.ts";
import { ByteBudget, chargeOf } from "./byte_budget.ts";
import { ChunkStore, countChunks } from "./chunk_store.ts";
import type { Geometry } from "./geometry.ts";
import { type Staged, StagingSlots } from "./staging_slots.ts";
import type { Parts } from "./transport.ts";

const HEADER_BYTES = 64;

export class LongStore {
  readonly budget: ByteBudget;
  /** Whether this object has moved a message through an extent since its user cleared this. */
  wasUsed = false;
  readonly #geometry: Geometry;
  readonly #int32: Int32Array;
  /** The charges of the extents in use, and then whether any chunk has been. */
  readonly #counts: number;
  readonly #slots: Deferred<StagingSlots>;
  readonly #extents: Extents;
  readonly #chunks: ChunkStore;
  /** The numbers of extents lie from here to `#end`. */
  readonly #firstExtent: number;
  readonly #end: number;
  /** An extent begins at a multiple of a chunk's size, and this is its logarithm. */
  readonly #shift: number;
  #words: Int32Array;

  constructor({ layout, lazy, geometry }: Parts<unknown>) {
    this.budget = new ByteBudget(layout, geometry);
    this.#geometry = geometry;
    this.#words = this.#int32 = layout.memory.int32;
    this.#counts = layout.take();
    this.#shift = 31 - Math.clz32(geometry.chunkBytes);
    this.#slots = lazy.defer((layout) =>
      new StagingSlots(layout, geometry, (first) => this.release(first))
    );
    this.#extents = new Extents(lazy, geometry.extentBytes, this.#shift);
    this.#chunks = new ChunkStore(lazy, geometry, this.#slots);
    this.#firstExtent = 1 + countChunks(geometry);
    this.#end = this.#firstExtent + Math.ceil(geometry.extentBytes / geometry.chunkBytes);
  }

  heldBytes(): number {
    const usesChunks = Atomics.load(this.#int32, this.#counts + 1) !== 0;
    const inUse = Atomics.load(this.#int32, this.#counts) +
      (usesChunks ? this.#chunks.pool.get().countAllocated() : 0);
    return Math.max(0, inUse - this.budget.charged()) * this.#geometry.chunkBytes;
  }

  contains(first: number): boolean {
    return first > NULL && first < this.#end;
  }

  isExtent(first: number): boolean {
    return first >= this.#firstExtent;
  }

  /** The length of a message. Anything at all, if it has been released. */
  lengthOf(first: number): number {
    const address = this.#locate(first);
    return Atomics.load(this.#words, address + VALUE);
  }

  /** A word for the transport's own use, likewise. */
  noteOf(first: number): number {
    const address = this.#locate(first);
    return Atomics.load(this.#words, address);
  }

  setNote(first: number, note: number): void {
    const address = this.#locate(first);
    this.#words[address] = note;
  }

  checkLength(length: number): number {
    if (length >= 0 && length <= this.#geometry.maxMessageBytes) return length;
    throw damaged(`a message claims ${length} bytes`);
  }

  /** Stores a copy of `message`. Returns its number, or `NULL` if the memory has run out. */
  write(message: Encoded): number {
    const extents = this.#extents;
    const { length } = message;
    const charge = chargeOf(length, this.#geometry);
    const offset = charge > 0 ? extents.allocate(HEADER_BYTES + length) : NO_RANGE;
    if (offset === NO_RANGE) {
      this.#int32[this.#counts + 1] = 1;
      return this.#chunks.write(joined(message));
    }
    this.wasUsed = true;
    Atomics.add(this.#int32, this.#counts, charge);
    const { bytes, int32 } = extents.cover(offset + HEADER_BYTES + length);
    int32[(extents.start + offset >> 2) + VALUE] = length;
    copyEncoded(message, bytes, extents.start + offset + HEADER_BYTES);
    return this.#firstExtent + (offset >> this.#shift);
  }

  /** Copies a message that this thread does not own, as {@link ChunkStore.read} does. It may be torn. */
  copy(first: number, length: number, target: Uint8Array, isCurrent: () => boolean): number {
    if (!this.isExtent(first)) return this.#chunks.read(first, length, target, isCurrent);
    const offset = this.#offsetOf(first) + HEADER_BYTES;
    const { bytes } = this.#extents.cover(offset + length);
    this.wasUsed = true;
    copyBytes(bytes, this.#extents.start + offset, target, 0, length);
    return first;
  }

  /** Decodes a message that this thread owns, and releases it. */
  consume<T>(first: number, length: number, reader: Reader<T>): T {
    if (!this.isExtent(first)) {
      const target = reader.target(length);
      this.#chunks.release(first, this.#chunks.read(first, length, target));
      return reader.decodeCopy(target, length);
    }
    const offset = this.#offsetOf(first) + HEADER_BYTES;
    this.wasUsed = true;
    try {
      const span = this.#extents.cover(offset + length);
      return reader.decode(span, this.#extents.start + offset, length);
    } finally {
      this.#releaseExtent(offset - HEADER_BYTES, length);
    }
  }

  /** Releases a message that this thread owns. `last` is a chain's last chunk, if that is known. */
  release(first: number, last?: number): void {
    if (!this.isExtent(first)) return this.#chunks.release(first, last);
    this.#releaseExtent(this.#offsetOf(first), this.checkLength(this.lengthOf(first)));
  }

  stage(first: number): Staged | undefined {
    return this.#slots.get().stage(first);
  }

  #releaseExtent(offset: number, length: number): void {
    this.#extents.release(offset, HEADER_BYTES + length);
    Atomics.sub(this.#int32, this.#counts, chargeOf(length, this.#geometry));
  }

  #offsetOf(first: number): number {
    if (!this.contains(first)) throw damaged(`message ${first} is outside its store`);
    return first - this.#firstExtent << this.#shift;
  }

  /** Returns the address of a message's header in `#words`. */
  #locate(first: number): number {
    if (!this.isExtent(first)) {
      const pool = this.#chunks.pool.get();
      this.#words = pool.memory.int32;
      return pool.address(first);
    }
    const offset = this.#offsetOf(first);
    this.#words = this.#extents.cover(offset + HEADER_BYTES).int32;
    return this.#extents.start + offset >> 2;
  }
}
