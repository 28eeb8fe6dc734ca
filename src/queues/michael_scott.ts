/**
 * Michael and Scott, "Simple, Fast, and Practical Non-Blocking and Blocking Concurrent Queue
 * Algorithms". Any number of threads; lock-free and linearizable.
 *
 * Layout and invariants: see `linked_list.ts`.
 *
 * Departures:
 * - From the Java and C# forms: those lean on a garbage collector. Here nodes are reused at once,
 *   so head, tail and every link are counted pointers. Without the counts, a paused dequeuer can
 *   meet the same head again and deliver an item twice.
 * - From the paper: the queue has a capacity, can be sealed, and offers `peek`.
 */

import { NULL } from "../memory/memory.ts";
import { VALUE } from "../memory/cell_pool.ts";
import { LinkedQueue, SEALED } from "./linked_list.ts";
import type { Fence, SealableQueue } from "./contract.ts";

export class MichaelScott extends LinkedQueue implements SealableQueue {
  enqueue(word: number): boolean {
    const { memory, pool } = this;
    const node = pool.allocate();
    if (node === NULL) return false;
    memory.int32[pool.address(node) + VALUE] = word;
    this.clearLink(node);
    for (;;) {
      const tail = memory.load(this.tail);
      const count = memory.tag;
      const link = pool.address(tail);
      const next = memory.load(link);
      const tag = memory.tag;
      if (memory.loadTag(this.tail) !== count) continue; // `link` may be in a recycled node.
      if (next > NULL) {
        this.helpTail(tail, count, next);
      } else if (next === SEALED || this.lengthAt(count) >= this.capacity) { // Linearization point.
        pool.release(node);
        return false;
      } else if (memory.compareAndSet(link, next, tag, node)) { // Linearization point.
        memory.compareAndSet(this.tail, tail, count, node);
        return true;
      }
    }
  }

  dequeue(fence?: Fence, beforeTake?: (word: number) => void): number | undefined {
    const { memory, pool } = this;
    for (;;) {
      const head = memory.load(this.head);
      const count = memory.tag;
      const tail = memory.load(this.tail);
      const tailCount = memory.tag;
      const next = memory.load(pool.address(head)); // Linearization point, if empty.
      if (memory.loadTag(this.head) !== count) continue; // `next` may be from a recycled node.
      if (head === tail) {
        if (next <= NULL) return undefined;
        this.helpTail(tail, tailCount, next);
        continue;
      }
      // Read first: after the CAS another thread may dequeue `next` and reuse it.
      const word = Atomics.load(memory.int32, pool.address(next) + VALUE);
      if (fence?.revoked) return undefined;
      beforeTake?.(word);
      if (memory.compareAndSet(this.head, head, count, next)) { // Linearization point.
        pool.release(head);
        return word;
      }
    }
  }

  peek(): number | undefined {
    const { memory, pool } = this;
    for (;;) {
      const head = memory.load(this.head);
      const count = memory.tag;
      const next = memory.load(pool.address(head)); // Linearization point.
      const word = next > NULL ? Atomics.load(memory.int32, pool.address(next) + VALUE) : undefined;
      if (memory.loadTag(this.head) === count) return word;
    }
  }
}
