/**
 * Treiber, "Systems Programming: Coping with Parallelism". A stack for any number of threads;
 * lock-free and linearizable.
 *
 * Layout: `top` is `{ node, tag }`. A node's link points to the node below it, and its `state` is
 * `LINKED - depth`. Neither changes while the node is in the stack.
 *
 * Departure: the stack has a capacity. The depth in the top node bounds it exactly, whatever cells
 * stopped threads hold.
 */

import type { Layout } from "../memory/layout.ts";
import { type Memory, NULL } from "../memory/memory.ts";
import { type CellPool, LINKED, STATE, VALUE } from "../memory/cell_pool.ts";

export class Treiber {
  readonly capacity: number;
  readonly memory: Memory;
  readonly pool: CellPool;
  readonly top: number;

  constructor(layout: Layout, capacity: number, pool: CellPool) {
    this.capacity = capacity;
    this.memory = layout.memory;
    this.pool = pool;
    this.top = layout.take();
  }

  initialize(): boolean {
    return true;
  }

  push(word: number): boolean {
    const { memory, pool } = this;
    const node = pool.allocate();
    if (node === NULL) return false;
    const cell = pool.address(node);
    memory.int32[cell + VALUE] = word;
    for (;;) {
      const top = memory.load(this.top); // Linearization point, if full.
      const tag = memory.tag;
      const depth = this.#depth(top);
      if (depth >= this.capacity) {
        if (memory.loadTag(this.top) !== tag) continue; // `depth` may be from a recycled node.
        pool.release(node);
        return false;
      }
      memory.int32[cell + STATE] = LINKED - (depth + 1);
      // The tag must keep counting: a queue in the same pool may have used this node.
      memory.store(cell, top, memory.loadTag(cell) + 1);
      if (memory.compareAndSet(this.top, top, tag, node)) return true; // Linearization point.
    }
  }

  pop(): number | undefined {
    const { memory, pool } = this;
    for (;;) {
      const top = memory.load(this.top); // Linearization point, if empty.
      const tag = memory.tag;
      if (top === NULL) return undefined;
      const cell = pool.address(top);
      if (memory.compareAndSet(this.top, top, tag, memory.load(cell))) { // Linearization point.
        const word = memory.int32[cell + VALUE];
        pool.release(top);
        return word;
      }
    }
  }

  size(): number {
    for (;;) {
      const top = this.memory.load(this.top);
      const tag = this.memory.tag;
      const depth = this.#depth(top);
      if (this.memory.loadTag(this.top) === tag) return depth;
    }
  }

  #depth(node: number): number {
    return node === NULL
      ? 0
      : LINKED - Atomics.load(this.memory.int32, this.pool.address(node) + STATE);
  }
}
