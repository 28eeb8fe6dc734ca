/**
 * Where a sender keeps a long message that it has not sent yet: tagged words that everyone can see.
 *
 * A killed sender must not take that memory with it, and nothing proves that a sender is dead. So when
 * chunks or slots run out, any sender may clear a slot that has stopped changing. If its owner was only
 * slow, its next CAS there fails, and it starts again.
 */

import type { Layout } from "../memory/layout.ts";
import { type Memory, NULL } from "../memory/memory.ts";
import { spin } from "../runtime/host.ts";
import type { Geometry } from "./geometry.ts";

export const NO_SLOT = -1;
const MAX_SLOTS = 256;
const STRIDE = 16;
/** A slot counts as stopped if it does not change for this many ticks per byte of a chunk. */
const PATIENCE = 8;

/** A whole message in a slot, where it waits for room and may be cleared like any other. */
export interface Staged {
  /** Takes the message back and returns its number, or `NULL` if it has been cleared. */
  resume(): number;
  discard(): void;
}

export class StagingSlots {
  readonly memory: Memory;
  readonly #start: number;
  readonly #end: number;
  readonly #patience: number;
  readonly #release: (first: number) => void;

  constructor(layout: Layout, geometry: Geometry, release: (first: number) => void) {
    const { byteBudget, chunkBytes, spareChunks } = geometry;
    const count = Math.min(MAX_SLOTS, Math.ceil(byteBudget / chunkBytes) + spareChunks);
    this.memory = layout.memory;
    this.#start = layout.take(4 * STRIDE * count);
    this.#end = this.#start + STRIDE * count;
    this.#patience = PATIENCE * chunkBytes;
    this.#release = release;
  }

  /** Puts a message that this thread owns where its death would not lose it, or else releases it. */
  stage(first: number): Staged | undefined {
    const slot = this.take(first);
    const tag = this.memory.tag + 1;
    if (slot === NO_SLOT) return void this.#release(first);
    const resume = (): number => this.memory.compareAndSet(slot, first, tag, NULL) ? first : NULL;
    return { resume, discard: () => void (resume() !== NULL && this.#release(first)) };
  }

  /** Puts `first` into an empty slot, and leaves the tag that the slot had in `memory.tag`. */
  take(first: number): number {
    const { memory } = this;
    do {
      for (let slot = this.#start; slot < this.#end; slot += STRIDE) {
        if (memory.load(slot) === NULL && memory.compareAndSet(slot, NULL, memory.tag, first)) {
          return slot;
        }
      }
    } while (this.clearStopped());
    return NO_SLOT;
  }

  /** Releases what lies in slots that have stopped changing. Returns whether there was any. */
  clearStopped(): boolean {
    const { memory } = this;
    const seen: [slot: number, first: number, tag: number][] = [];
    for (let slot = this.#start; slot < this.#end; slot += STRIDE) {
      const first = memory.load(slot);
      if (first !== NULL) seen.push([slot, first, memory.tag]);
    }
    if (seen.length > 0) spin(this.#patience);
    let cleared = false;
    for (const [slot, first, tag] of seen) {
      if (!memory.compareAndSet(slot, first, tag, NULL)) continue;
      this.#release(first);
      cleared = true;
    }
    return cleared;
  }
}
