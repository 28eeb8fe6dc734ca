/**
 * Holds messages as chains of equal chunks, which cannot fragment, and of which a dead thread keeps one.
 *
 * Layout: a pool has one cell for each chunk, whose `state` links it to the next of its chain. That
 * of the first chunk also holds the message's length, and one word for the transport's own use.
 *
 * A sender writes its last chunk first, and pushes each finished chunk onto a staging slot. The one
 * chunk that it is still writing is in no slot, so a late write harms nobody.
 *
 * A chain that the reader does not own may be released and reused at any moment. Its words are read
 * atomically, because a later load is to confirm them, and a plain read could be put off past that.
 */

import { copyBytes } from "../codecs/scratch.ts";
import { CellPool, STATE, VALUE } from "../memory/cell_pool.ts";
import { LazyBytes } from "../memory/extents.ts";
import type { Deferred, LazySegment } from "../memory/lazy_segment.ts";
import { damaged, NULL } from "../memory/memory.ts";
import type { Geometry } from "./geometry.ts";
import { NO_SLOT, type StagingSlots } from "./staging_slots.ts";

/** What an attempt to write returns if its slot was cleared. */
const CLEARED = -1;

export function countChunks({ byteBudget, chunkBytes, spareChunks }: Geometry): number {
  return Math.ceil(byteBudget / chunkBytes) + spareChunks;
}

export class ChunkStore {
  readonly pool: Deferred<CellPool>;
  readonly #data: LazyBytes;
  readonly #slots: Deferred<StagingSlots>;
  readonly #chunkBytes: number;
  readonly #maxMessageBytes: number;

  constructor(segment: LazySegment, geometry: Geometry, slots: Deferred<StagingSlots>) {
    const chunks = countChunks(geometry);
    this.pool = segment.defer((layout) => new CellPool(layout, chunks));
    this.#data = new LazyBytes(segment, chunks * geometry.chunkBytes);
    this.#slots = slots;
    this.#chunkBytes = geometry.chunkBytes;
    this.#maxMessageBytes = geometry.maxMessageBytes;
  }

  /** Copies `bytes` into a chain. Returns its first chunk, or `NULL` if the chunks have run out. */
  write(bytes: Uint8Array): number {
    for (;;) {
      const first = this.#tryWrite(bytes);
      if (first > NULL) return first;
      if (first === NULL && !this.#slots.get().clearStopped()) return NULL;
    }
  }

  /**
   * Copies a chain into `target`, and returns its last chunk. If the chain may be released meanwhile,
   * `isCurrent` says whether it has not been, and otherwise the result is `NULL`.
   */
  read(first: number, length: number, target: Uint8Array, isCurrent?: () => boolean): number {
    const [pool, data, size] = [this.pool.get(), this.#data, this.#chunkBytes];
    for (let chunk = first, at = 0;; at += size) {
      const link = pool.address(chunk) + STATE;
      const from = data.start + (chunk - 1) * size;
      copyBytes(data.cover(chunk * size).bytes, from, target, at, Math.min(size, length - at));
      if (at + size >= length) return chunk;
      chunk = Atomics.load(pool.memory.int32, link);
      if (isCurrent?.() === false) return NULL;
    }
  }

  /** Releases a chain that this thread owns. */
  release(first: number, last: number = this.#walk(first)): void {
    this.pool.get().release(first, last);
  }

  #count(length: number): number {
    return Math.ceil(length / this.#chunkBytes);
  }

  /** The last chunk of a chain that this thread owns. */
  #walk(first: number): number {
    const pool = this.pool.get();
    const limit = this.#count(this.#maxMessageBytes);
    for (let chunk = first, count = 1; count <= limit; count++) {
      const next = pool.memory.int32[pool.address(chunk) + STATE];
      if (next === NULL) return chunk;
      chunk = next;
    }
    throw damaged("a chain of chunks has no end");
  }

  /** Returns a chunk that has its memory, or `NULL`. */
  #allocate(pool: CellPool): number {
    const chunk = pool.allocate();
    try {
      this.#data.cover(chunk * this.#chunkBytes);
    } catch (error) {
      if (chunk !== NULL) pool.release(chunk);
      throw error; // What is in the staging slot stays there, as if this thread had died.
    }
    return chunk;
  }

  #tryWrite(bytes: Uint8Array): number {
    const [pool, slots, size] = [this.pool.get(), this.#slots.get(), this.#chunkBytes];
    const { memory } = slots;
    const { length } = bytes;
    let slot = NO_SLOT;
    let tag = 0;
    let first = NULL;
    for (let at = Math.max(0, this.#count(length) - 1) * size;; at -= size) {
      const chunk = this.#allocate(pool);
      if (chunk === NULL) {
        const owns = slot === NO_SLOT || memory.compareAndSet(slot, first, tag, NULL);
        if (owns && first !== NULL) this.release(first);
        return NULL;
      }
      const to = this.#data.start + (chunk - 1) * size;
      copyBytes(bytes, at, this.#data.cover(chunk * size).bytes, to, Math.min(size, length - at));
      const cell = pool.address(chunk);
      pool.memory.int32[cell + STATE] = first;
      pool.memory.int32[cell + VALUE] = length;
      if (first === NULL && at > 0) {
        slot = slots.take(chunk);
        tag = memory.tag + 1;
      } else if (
        slot !== NO_SLOT && !memory.compareAndSet(slot, first, tag++, at > 0 ? chunk : NULL)
      ) {
        pool.release(chunk);
        return CLEARED;
      }
      if (at === 0) return chunk;
      first = chunk;
    }
  }
}
