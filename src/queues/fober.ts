/**
 * Fober, Orlarey and Letz, "Optimised Lock-Free FIFO Queue". Any number of threads; lock-free and
 * linearizable. The caller owns the cells: enqueue takes one, dequeue hands one back with the value
 * in it, and neither allocates. E1 to E10 and D1 to D20 are the paper's line numbers.
 *
 * Layout and invariants: see `linked_list.ts`. `ocount` and `icount` are the tags of head and tail.
 *
 * Departures:
 * - Links are tagged, and enqueue reads the tail again before E5. As printed, E5 can link onto a
 *   cell that has left the queue and been cleared by its next owner, and the item is out of reach.
 *   The tags also replace ENDFIFO (D12), and let cells move between queues.
 * - D7 compares head with tail. The paper misprints it as head with head.
 * - The queue has a capacity and can be sealed.
 */

import { NULL } from "../memory/memory.ts";
import { OWNED, STATE, VALUE } from "../memory/cell_pool.ts";
import { LinkedQueue, SEALED } from "./linked_list.ts";
import type { Fence, SealableQueue } from "./contract.ts";

export class Fober extends LinkedQueue implements SealableQueue {
  /** Returns false if the queue is full or sealed. The cell is then still the caller's. */
  enqueueCell(cell: number): boolean {
    const { memory, pool } = this;
    this.clearLink(cell); // E1
    for (;;) {
      const tail = memory.load(this.tail); // E3, E4
      const icount = memory.tag;
      const link = pool.address(tail);
      const next = memory.load(link);
      const tag = memory.tag;
      if (memory.loadTag(this.tail) !== icount) continue; // The tail cell may have left the queue.
      if (next > NULL) {
        this.helpTail(tail, icount, next); // E8
      } else if (next === SEALED || this.lengthAt(icount) >= this.capacity) { // Linearization point.
        memory.int32[pool.address(cell) + STATE] = OWNED;
        return false;
      } else if (memory.compareAndSet(link, next, tag, cell)) { // E5: linearization point.
        memory.compareAndSet(this.tail, tail, icount, cell); // E10
        return true;
      }
    }
  }

  /** Returns the old dummy cell, now holding the oldest value, or `NULL` if the queue is empty. */
  dequeueCell(fence?: Fence, beforeTake?: (word: number) => void): number {
    const { memory, pool } = this;
    for (;;) {
      const head = memory.load(this.head); // D2, D4
      const ocount = memory.tag;
      const tail = memory.load(this.tail); // D3
      const icount = memory.tag;
      const cell = pool.address(head);
      const next = memory.load(cell); // D5: linearization point, if empty.
      if (memory.loadTag(this.head) !== ocount) continue; // D6
      if (head === tail) { // D7
        if (next <= NULL) return NULL; // D8, D9
        this.helpTail(tail, icount, next); // D11
        continue;
      }
      const value = Atomics.load(memory.int32, pool.address(next) + VALUE); // D13
      if (fence?.revoked) return NULL;
      beforeTake?.(value);
      if (memory.compareAndSet(this.head, head, ocount, next)) { // D14: linearization point.
        memory.int32[cell + VALUE] = value; // D19
        memory.int32[cell + STATE] = OWNED;
        return head; // D20
      }
    }
  }

  /** Plays the paper's client: brings a cell from the pool. */
  enqueue(word: number): boolean {
    const cell = this.pool.allocate();
    if (cell === NULL) return false;
    this.memory.int32[this.pool.address(cell) + VALUE] = word;
    if (this.enqueueCell(cell)) return true;
    this.pool.release(cell);
    return false;
  }

  /** Plays the paper's client: returns the cell to the pool. */
  dequeue(fence?: Fence, beforeTake?: (word: number) => void): number | undefined {
    const cell = this.dequeueCell(fence, beforeTake);
    if (cell === NULL) return undefined;
    const word = this.memory.int32[this.pool.address(cell) + VALUE];
    this.pool.release(cell);
    return word;
  }
}
