/**
 * The list under Michael and Scott's queue and Fober's: a dummy node, then the items in order.
 *
 * Layout: `head` and `tail` are `{ node, count }`, and each node's link is `{ next, tag }`.
 *
 * Invariants:
 * - `head` is the dummy. `tail` is the last node or the one before it, and never behind `head`.
 * - `head` and `tail` move one node at a time, so their tags count the dequeues and enqueues.
 *   Their difference bounds the queue exactly, whatever cells stopped threads hold.
 * - A link's tag only grows, also across reuse of its node.
 * - The last link is `NULL`, or `SEALED` for ever.
 */

import type { Layout } from "../memory/layout.ts";
import { damaged, type Memory, NULL } from "../memory/memory.ts";
import { type CellPool, LINKED, STATE } from "../memory/cell_pool.ts";

export const SEALED = -1;

export abstract class LinkedQueue {
  readonly capacity: number;
  readonly memory: Memory;
  readonly pool: CellPool;
  readonly head: number;
  readonly tail: number;

  constructor(layout: Layout, capacity: number, pool: CellPool) {
    this.capacity = capacity;
    this.memory = layout.memory;
    this.pool = pool;
    this.head = layout.take();
    this.tail = layout.take();
  }

  initialize(): boolean {
    const dummy = this.pool.allocate();
    if (dummy === NULL) return false;
    this.clearLink(dummy);
    this.memory.store(this.head, dummy, 0);
    this.memory.store(this.tail, dummy, 0);
    return true;
  }

  countOut(): number {
    return this.memory.loadTag(this.head);
  }

  countIn(): number {
    for (;;) {
      const tail = this.memory.load(this.tail);
      const count = this.memory.tag;
      const next = this.memory.load(this.pool.address(tail));
      if (this.memory.loadTag(this.tail) === count) return next > NULL ? count + 1 : count;
    }
  }

  seal(): void {
    const { memory } = this;
    for (;;) {
      const tail = memory.load(this.tail);
      const count = memory.tag;
      const link = this.pool.address(tail);
      const next = memory.load(link);
      const tag = memory.tag;
      if (memory.loadTag(this.tail) !== count) continue;
      if (next === SEALED) return;
      if (next !== NULL) this.helpTail(tail, count, next);
      else if (memory.compareAndSet(link, NULL, tag, SEALED)) return; // Linearization point.
    }
  }

  /** Makes a node that the caller owns fit to be the last one. */
  protected clearLink(node: number): void {
    const link = this.pool.address(node);
    this.memory.int32[link + STATE] = LINKED;
    this.memory.store(link, NULL, this.memory.loadTag(link) + 1);
  }

  /** The items up to the tail numbered `count`. A stale `count` only makes it lower. */
  protected lengthAt(count: number): number {
    return (count - this.countOut()) | 0;
  }

  /** Finishes the second step of another thread's enqueue. */
  protected helpTail(tail: number, count: number, next: number): void {
    // Links that form a circle would have the tail chase them for ever.
    const length = this.lengthAt(count);
    const moved = this.memory.compareAndSet(this.tail, tail, count, next);
    if (moved && (length < 0 || length >= this.capacity)) {
      throw damaged("the list is longer than its capacity");
    }
  }
}
