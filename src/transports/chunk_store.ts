/**
 * Holds messages as chains of equal chunks, which cannot fragment. Long messages go here, and short
 * ones whose sender found no cell.
 *
 * Layout: a pool has one cell for each chunk, whose `state` links it to the next of its chain. That
 * of the first chunk also holds the message's length, and one word for the transport's own use.
 *
 * A killed sender must not take its half-written message's memory with it, and nothing proves that
 * a sender is dead. So a sender writes its last chunk first, and pushes each finished chunk onto a
 * *draft slot*, a tagged word that everyone can see. When chunks or slots run out, any sender may
 * clear a slot that has stopped changing. If its owner was only slow, its next push fails and it
 * starts again. The one chunk that it is still writing is in no slot, so a late write harms nobody.
 *
 * A chain that the reader does not own may be released and reused at any moment. Its words are read
 * atomically, because a later load is to confirm them, and a plain read could be put off past that.
 */

import { copyBytes } from "../codecs/scratch.ts";
import { CellPool, STATE, VALUE } from "../memory/cell_pool.ts";
import type { Layout } from "../memory/layout.ts";
import { damaged, type Memory, NULL } from "../memory/memory.ts";
import { spin } from "../runtime/host.ts";
import { ByteBudget } from "./byte_budget.ts";
import type { Geometry } from "./geometry.ts";

const MAX_SLOTS = 256;
const SLOT_STRIDE = 16;
const NO_SLOT = -1;
/** A slot counts as stopped if it does not change for this many ticks per byte of a chunk. */
const PATIENCE = 8;
/** What an attempt to write returns if its slot was cleared. */
const CLEARED = -1;

/** A whole chain in a draft slot, where it waits for room and may be cleared like any other. */
export interface Draft {
  /** Takes the chain back and returns its first chunk, or `NULL` if it has been cleared. */
  resume(): number;
  discard(): void;
}

export class ChunkStore {
  readonly budget: ByteBudget;
  readonly #memory: Memory;
  readonly #pool: CellPool;
  readonly #chunkBytes: number;
  readonly #maxMessageBytes: number;
  readonly #slots: number;
  readonly #slotCount: number;
  /** Byte offset of the chunk numbered 0, which does not exist. */
  readonly #data: number;

  constructor(layout: Layout, geometry: Geometry) {
    const { maxMessageBytes, byteBudget, chunkBytes, spareChunks } = geometry;
    this.budget = new ByteBudget(layout, geometry);
    this.#memory = layout.memory;
    this.#chunkBytes = chunkBytes;
    this.#maxMessageBytes = maxMessageBytes;
    const chunks = this.#count(byteBudget) + spareChunks;
    this.#slotCount = Math.min(MAX_SLOTS, chunks);
    this.#slots = layout.take(4 * SLOT_STRIDE * this.#slotCount);
    this.#pool = new CellPool(layout, chunks);
    this.#data = 4 * layout.take(chunks * chunkBytes) - chunkBytes;
  }

  heldBytes(): number {
    return Math.max(0, this.#pool.countAllocated() - this.budget.charged()) * this.#chunkBytes;
  }

  contains(chunk: number): boolean {
    return this.#pool.contains(chunk);
  }

  /** The length of a chain's message. Anything at all, if the chain has been released. */
  lengthOf(first: number): number {
    return Atomics.load(this.#memory.int32, this.#pool.address(first) + VALUE);
  }

  /** The transport's word, likewise. */
  noteOf(first: number): number {
    return Atomics.load(this.#memory.int32, this.#pool.address(first));
  }

  setNote(first: number, note: number): void {
    this.#memory.int32[this.#pool.address(first)] = note;
  }

  checkLength(length: number): number {
    if (length >= 0 && length <= this.#maxMessageBytes) return length;
    throw damaged(`a message claims ${length} bytes`);
  }

  /** Copies `bytes` into a chain. Returns its first chunk, or `NULL` if the chunks have run out. */
  write(bytes: Uint8Array): number {
    for (;;) {
      const first = this.#tryWrite(bytes);
      if (first > NULL) return first;
      if (first === NULL && !this.#clearStoppedSlots()) return NULL;
    }
  }

  /**
   * Copies a chain into `target`, and returns its last chunk. If the chain may be released meanwhile,
   * `isCurrent` says whether it has not been, and otherwise the result is `NULL`.
   */
  read(first: number, length: number, target: Uint8Array, isCurrent?: () => boolean): number {
    const { bytes, int32 } = this.#memory;
    for (let chunk = first, at = 0;; at += this.#chunkBytes) {
      const link = this.#pool.address(chunk) + STATE;
      const from = this.#data + chunk * this.#chunkBytes;
      copyBytes(bytes, from, target, at, Math.min(this.#chunkBytes, length - at));
      if (at + this.#chunkBytes >= length) return chunk;
      chunk = Atomics.load(int32, link);
      if (isCurrent?.() === false) return NULL;
    }
  }

  /** Releases a chain that this thread owns. */
  release(first: number, last: number = this.#walk(first)): void {
    this.#pool.release(first, last);
  }

  /** Puts a chain that this thread owns where its death would not lose it, or else releases it. */
  suspend(first: number): Draft | undefined {
    const slot = this.#takeSlot(first);
    const tag = this.#memory.tag + 1;
    if (slot === NO_SLOT) return void this.release(first);
    const resume = (): number => this.#memory.compareAndSet(slot, first, tag, NULL) ? first : NULL;
    return { resume, discard: () => void (resume() !== NULL && this.release(first)) };
  }

  #count(length: number): number {
    return Math.ceil(length / this.#chunkBytes);
  }

  /** The last chunk of a chain that this thread owns. */
  #walk(first: number): number {
    const limit = this.#count(this.#maxMessageBytes);
    for (let chunk = first, count = 1; count <= limit; count++) {
      const next = this.#memory.int32[this.#pool.address(chunk) + STATE];
      if (next === NULL) return chunk;
      chunk = next;
    }
    throw damaged("a chain of chunks has no end");
  }

  #tryWrite(bytes: Uint8Array): number {
    const memory = this.#memory;
    const { length } = bytes;
    let slot = NO_SLOT;
    let tag = 0;
    let first = NULL;
    for (
      let at = Math.max(0, this.#count(length) - 1) * this.#chunkBytes;;
      at -= this.#chunkBytes
    ) {
      const chunk = this.#pool.allocate();
      if (chunk === NULL) {
        const owns = slot === NO_SLOT || memory.compareAndSet(slot, first, tag, NULL);
        if (owns && first !== NULL) this.release(first);
        return NULL;
      }
      const size = Math.min(this.#chunkBytes, length - at);
      copyBytes(bytes, at, memory.bytes, this.#data + chunk * this.#chunkBytes, size);
      const cell = this.#pool.address(chunk);
      memory.int32[cell + STATE] = first;
      memory.int32[cell + VALUE] = length;
      if (first === NULL && at > 0) {
        slot = this.#takeSlot(chunk);
        tag = memory.tag + 1;
      } else if (
        slot !== NO_SLOT && !memory.compareAndSet(slot, first, tag++, at > 0 ? chunk : NULL)
      ) {
        this.#pool.release(chunk);
        return CLEARED;
      }
      if (at === 0) return chunk;
      first = chunk;
    }
  }

  /** Puts `chunk` into an empty slot, and leaves the tag that the slot had in `memory.tag`. */
  #takeSlot(chunk: number): number {
    const memory = this.#memory;
    do {
      for (let i = 0; i < this.#slotCount; i++) {
        const slot = this.#slots + i * SLOT_STRIDE;
        if (memory.load(slot) === NULL && memory.compareAndSet(slot, NULL, memory.tag, chunk)) {
          return slot;
        }
      }
    } while (this.#clearStoppedSlots());
    return NO_SLOT;
  }

  /** Releases what lies in slots that have stopped changing. Returns whether there was any. */
  #clearStoppedSlots(): boolean {
    const memory = this.#memory;
    const seen: [slot: number, first: number, tag: number][] = [];
    for (let i = 0; i < this.#slotCount; i++) {
      const slot = this.#slots + i * SLOT_STRIDE;
      const first = memory.load(slot);
      if (first !== NULL) seen.push([slot, first, memory.tag]);
    }
    if (seen.length > 0) spin(PATIENCE * this.#chunkBytes);
    let cleared = false;
    for (const [slot, first, tag] of seen) {
      if (!memory.compareAndSet(slot, first, tag, NULL)) continue;
      this.release(first);
      cleared = true;
    }
    return cleared;
  }
}
