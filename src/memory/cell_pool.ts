/**
 * Equal cells with lock-free allocation and release.
 *
 * Pointers run from 1 to `capacity`. Released cells form a Treiber stack under a tagged top. When
 * that is empty the next untouched cell is carved off, so zeroed memory is a full pool and a page
 * becomes resident only when a cell in it is first used.
 *
 * Cell: `{ link: { pointer, tag }, value, state, extra bytes… }`. The pool uses `state` alone. It
 * leaves `link` as it is, so a link's tag keeps counting across reuse of its cell.
 */

import type { Layout } from "./layout.ts";
import { damaged, type Memory, NULL } from "./memory.ts";

/** Offsets in a cell, in int32s. A cell's address is that of its link. */
export const VALUE = 2;
export const STATE = 3;
export const EXTRA = 4;

/** `state` of a cell that its user holds. In a chain or the free list it is the next pointer. */
export const OWNED = -1;
/** `state` of a cell inside a queue. Lower values are for stacks. */
export const LINKED = -2;

export class CellPool {
  readonly memory: Memory;
  readonly capacity: number;
  /** Address of the free list's top, `{ pointer, tag }`. */
  readonly top: number;
  readonly #carved: number;
  readonly #base: number;
  readonly #stride: number;

  constructor(layout: Layout, capacity: number, extraBytes: number = 0) {
    this.memory = layout.memory;
    this.capacity = capacity;
    this.top = layout.take();
    this.#carved = this.top + 2;
    this.#stride = EXTRA + 2 * Math.ceil(extraBytes / 8);
    this.#base = layout.take(capacity * this.#stride * 4) - this.#stride;
  }

  /** The highest cell that has ever been in use. */
  get carved(): number {
    return Math.min(Atomics.load(this.memory.int32, this.#carved), this.capacity);
  }

  contains(pointer: number): boolean {
    return pointer > 0 && pointer <= this.capacity;
  }

  /** The address of a cell. Every pointer read from shared memory passes through here. */
  address(pointer: number): number {
    if (!this.contains(pointer)) throw damaged(`pointer ${pointer} is outside its pool`);
    return this.#base + pointer * this.#stride;
  }

  /** Returns a cell, or {@link NULL} if all are in use. */
  allocate(): number {
    const { memory } = this;
    const { int32 } = memory;
    for (;;) {
      const top = memory.load(this.top);
      const tag = memory.tag;
      if (top !== NULL) {
        const state = this.address(top) + STATE;
        // Stale if another thread has taken the cell; the tag then fails the CAS.
        const next = Atomics.load(int32, state);
        if (!memory.compareAndSet(this.top, top, tag, next)) continue;
        int32[state] = OWNED;
        return top;
      }
      const carved = Atomics.load(int32, this.#carved);
      if (carved === this.capacity) {
        // Only an unchanged top shows that the list was empty when the last cell was gone.
        if (memory.loadTag(this.top) === tag) return NULL;
      } else if (Atomics.compareExchange(int32, this.#carved, carved, carved + 1) === carved) {
        int32[this.address(carved + 1) + STATE] = OWNED;
        return carved + 1;
      }
    }
  }

  /** Releases a cell, or in one step a chain whose `state`s lead from `first` to `last`. */
  release(first: number, last: number = first): void {
    const { memory } = this;
    const state = this.address(last) + STATE;
    for (;;) {
      const top = memory.load(this.top);
      memory.int32[state] = top;
      if (memory.compareAndSet(this.top, top, memory.tag, first)) return;
    }
  }

  /** Cells in use, counted by walking the free list. Exact while no thread is using the pool. */
  countAllocated(): number {
    const { int32 } = this.memory;
    let count = this.carved;
    let cell = this.memory.load(this.top);
    for (; count > 0 && this.contains(cell); count--) cell = int32[this.address(cell) + STATE];
    return count;
  }
}
