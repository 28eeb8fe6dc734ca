/**
 * Holds long messages as chains of equal chunks, which cannot fragment, and keeps the byte budget.
 *
 * A killed sender must not take its half-written message's memory with it, and nothing proves that
 * a sender is dead. So a sender writes its last chunk first, and pushes each finished chunk onto a
 * *desk*, a tagged word that everyone can see. When chunks or desks run out, any sender may clear a
 * desk that has stopped changing. If its owner was only slow, its next push fails and it starts
 * again. The one chunk that it is still writing is on no desk, so a late write harms nobody.
 *
 * The budget's count is raised after a message is published, and lowered before it is taken. It is
 * thus never too high, wherever threads stop, and never refuses a message that fits. Each sender
 * that runs at the same moment may overshoot it by one message.
 */

import type { Layout } from "../memory/layout.ts";
import { damaged, type Memory, NULL } from "../memory/memory.ts";
import { CellPool, STATE } from "../memory/cell_pool.ts";
import { spin } from "../runtime/host.ts";
import { type Geometry, SHORT_BYTES } from "./transport.ts";

const MAX_DESKS = 256;
const DESK_STRIDE = 16;
const NO_DESK = -1;
/** A desk counts as stopped if it does not change for this many ticks per byte of a chunk. */
const PATIENCE = 8;
/** What an attempt to write returns if its desk was cleared. */
const CLEARED = -1;

export class ChunkStore {
  readonly #memory: Memory;
  /** One cell for each chunk. Its `state` links it to the next chunk of its chain. */
  readonly #pool: CellPool;
  readonly #chunkBytes: number;
  readonly #maxMessageBytes: number;
  readonly #budget: number;
  readonly #queued: number;
  readonly #desks: number;
  readonly #deskCount: number;
  /** Byte offset of the chunk numbered 0, which does not exist. */
  readonly #data: number;

  constructor(layout: Layout, { maxMessageBytes, byteBudget, chunkBytes, spareChunks }: Geometry) {
    this.#memory = layout.memory;
    this.#chunkBytes = chunkBytes;
    this.#maxMessageBytes = maxMessageBytes;
    this.#budget = this.#count(byteBudget);
    const chunks = maxMessageBytes > SHORT_BYTES ? this.#budget + spareChunks : 0;
    this.#deskCount = Math.min(MAX_DESKS, chunks);
    this.#queued = layout.take();
    this.#desks = layout.take(4 * DESK_STRIDE * this.#deskCount);
    this.#pool = new CellPool(layout, chunks);
    this.#data = 4 * layout.take(chunks * chunkBytes) - chunkBytes;
  }

  /** Whether the budget has room for a message of `length` bytes. */
  admits(length: number): boolean {
    return Atomics.load(this.#memory.int32, this.#queued) + this.#count(length) <= this.#budget;
  }

  /** Charges a message to the budget, or with a negative `length` takes one off. */
  account(length: number): void {
    const count = length < 0 ? -this.#count(-length) : this.#count(length);
    Atomics.add(this.#memory.int32, this.#queued, count);
  }

  heldBytes(): number {
    const queued = Math.max(0, Atomics.load(this.#memory.int32, this.#queued));
    return Math.max(0, this.#pool.countAllocated() - queued) * this.#chunkBytes;
  }

  checkLength(length: number): number {
    if (length > SHORT_BYTES && length <= this.#maxMessageBytes) return length;
    throw damaged(`a message claims ${length} bytes`);
  }

  /** Copies `bytes` into a chain. Returns its first chunk, or `NULL` if the chunks have run out. */
  write(bytes: Uint8Array): number {
    for (;;) {
      const first = this.#tryWrite(bytes);
      if (first > NULL) return first;
      if (first === NULL && !this.#clearStoppedDesks()) return NULL;
    }
  }

  /**
   * Copies a chain into `target`, and returns its last chunk. The chain may be released and reused
   * meanwhile; `isCurrent` says when that is possible, and the result is then `NULL`.
   */
  read(first: number, length: number, target: Uint8Array, isCurrent: () => boolean): number {
    const { bytes, int32 } = this.#memory;
    for (let chunk = first, at = 0;; at += this.#chunkBytes) {
      const next = int32[this.#pool.address(chunk) + STATE];
      const from = this.#data + chunk * this.#chunkBytes;
      target.set(bytes.subarray(from, from + Math.min(this.#chunkBytes, length - at)), at);
      if (at + this.#chunkBytes >= length) return chunk;
      if (!isCurrent()) return NULL;
      chunk = next;
    }
  }

  /** Releases the chain of a message of `length` bytes. */
  release(
    first: number,
    length: number,
    last: number = this.#walk(first, this.#count(length)),
  ): void {
    this.#pool.release(first, last);
  }

  #count(length: number): number {
    return Math.ceil(length / this.#chunkBytes);
  }

  /** The last chunk of a chain that this thread owns, of at most `limit` chunks. */
  #walk(first: number, limit: number): number {
    for (let chunk = first, count = 1; count <= Math.min(limit, this.#pool.capacity); count++) {
      const next = this.#memory.int32[this.#pool.address(chunk) + STATE];
      if (next === NULL) return chunk;
      chunk = next;
    }
    throw damaged("a chain of chunks has no end");
  }

  #releaseUnfinished(first: number): void {
    if (first !== NULL) this.release(first, this.#maxMessageBytes);
  }

  #tryWrite(bytes: Uint8Array): number {
    const memory = this.#memory;
    let desk = NO_DESK;
    let tag = 0;
    let first = NULL;
    for (let at = (this.#count(bytes.length) - 1) * this.#chunkBytes;; at -= this.#chunkBytes) {
      const chunk = this.#pool.allocate();
      if (chunk === NULL) {
        if (desk === NO_DESK || memory.compareAndSet(desk, first, tag, NULL)) {
          this.#releaseUnfinished(first);
        }
        return NULL;
      }
      const part = bytes.length <= this.#chunkBytes
        ? bytes
        : bytes.subarray(at, at + this.#chunkBytes);
      memory.bytes.set(part, this.#data + chunk * this.#chunkBytes);
      memory.int32[this.#pool.address(chunk) + STATE] = first;
      if (first === NULL && at > 0) {
        desk = this.#takeDesk(chunk);
        tag = memory.tag + 1;
      } else if (
        desk !== NO_DESK && !memory.compareAndSet(desk, first, tag++, at > 0 ? chunk : NULL)
      ) {
        this.#pool.release(chunk);
        return CLEARED;
      }
      if (at === 0) return chunk;
      first = chunk;
    }
  }

  /** Puts `chunk` on an empty desk, and leaves the tag that the desk had in `memory.tag`. */
  #takeDesk(chunk: number): number {
    const memory = this.#memory;
    do {
      for (let i = 0; i < this.#deskCount; i++) {
        const desk = this.#desks + i * DESK_STRIDE;
        if (memory.load(desk) === NULL && memory.compareAndSet(desk, NULL, memory.tag, chunk)) {
          return desk;
        }
      }
    } while (this.#clearStoppedDesks());
    return NO_DESK;
  }

  /** Releases what lies on desks that have stopped changing. Returns whether there was any. */
  #clearStoppedDesks(): boolean {
    const memory = this.#memory;
    const seen: [desk: number, first: number, tag: number][] = [];
    for (let i = 0; i < this.#deskCount; i++) {
      const desk = this.#desks + i * DESK_STRIDE;
      const first = memory.load(desk);
      if (first !== NULL) seen.push([desk, first, memory.tag]);
    }
    if (seen.length > 0) spin(PATIENCE * this.#chunkBytes);
    let cleared = false;
    for (const [desk, first, tag] of seen) {
      if (!memory.compareAndSet(desk, first, tag, NULL)) continue;
      this.#releaseUnfinished(first);
      cleared = true;
    }
    return cleared;
  }
}
