/**
 * Shann, Huang and Chen, "A practical nonblocking queue algorithm using compare-and-swap". Any
 * number of threads; lock-free and linearizable. e1 to e14 and d1 to d14 are the paper's lines.
 *
 * Layout: `FRONT` and `REAR` are `{ index, lap }`. Each slot of `Q` is `{ val, ref }`, and `ref` is
 * `{ lap: 30 bits, full, sealed }`: above the last bit it counts the slot's stores and removals.
 *
 * Invariant: the position a counter names is the next to be used, or was the last. The slot's `ref`
 * tells which, and any thread that finds it used moves the counter on.
 *
 * Departures:
 * - A thread helps only when `ref` proves that the counter's position was used. As printed, d12
 *   takes a stale empty slot for an emptied one and skips an item, and e12 mirrors it (Colvin and
 *   Groves, ICECCS 2005).
 * - Full and empty are read off the slot, not the other counter, and return instead of spinning.
 * - `ref` marks an empty slot, so no value is reserved for NULL.
 * - Counters are `{ index, lap }`, because `counter mod L` jumps when a counter wraps unless L is a
 *   power of two.
 * - The queue can be sealed.
 */

import type { Layout } from "../memory/layout.ts";
import { damaged, type Memory } from "../memory/memory.ts";
import type { Fence, SealableQueue } from "./contract.ts";

const SEALED = 1;
/** What a store or a removal adds to `ref`. */
const TURN = 2;

/** The stores and removals a slot has had since it was ready for the store of `lap`. */
function turnsInto(lap: number, ref: number): number {
  return (ref - (lap << 2)) >> 1;
}

export class Shann implements SealableQueue {
  readonly capacity: number;
  readonly memory: Memory;
  readonly front: number;
  readonly rear: number;
  readonly slots: number;

  constructor(layout: Layout, capacity: number) {
    this.capacity = capacity;
    this.memory = layout.memory;
    this.front = layout.take();
    this.rear = layout.take();
    this.slots = layout.take(capacity * 8);
  }

  initialize(): boolean {
    return true;
  }

  enqueue(word: number): boolean {
    const { memory } = this;
    for (;;) {
      const rear = memory.load(this.rear); // e2
      const lap = memory.tag;
      const slot = this.#slot(rear);
      const val = memory.load(slot); // e3: linearization point, if full or sealed.
      const ref = memory.tag;
      const turns = turnsInto(lap, ref);
      // e4 is not needed: a stale `rear` names a used position, and its CAS at e12 fails.
      if (turns === -1 || ref & SEALED) return false; // e5
      if (turns !== 0) { // e6
        this.#help(this.rear, rear, lap, turns); // e12
      } else if (memory.compareAndSet(slot, val, ref, word, ref + TURN)) { // e7: linearization point.
        this.#advance(this.rear, rear, lap); // e8
        return true;
      }
    }
  }

  dequeue(fence?: Fence, beforeTake?: (word: number) => void): number | undefined {
    const { memory } = this;
    for (;;) {
      const front = memory.load(this.front); // d2
      const lap = memory.tag;
      const slot = this.#slot(front);
      const val = memory.load(slot); // d3: linearization point, if empty.
      const ref = memory.tag;
      const turns = turnsInto(lap, ref);
      if (turns === 0) return undefined; // d5
      if (turns !== 1) { // d6
        this.#help(this.front, front, lap, turns); // d12
        continue;
      }
      if (fence?.revoked) return undefined;
      beforeTake?.(val);
      if (memory.compareAndSet(slot, val, ref, 0, ref + TURN)) { // d7: linearization point.
        this.#advance(this.front, front, lap); // d8
        return val;
      }
    }
  }

  seal(): void {
    const { memory } = this;
    for (;;) {
      const rear = memory.load(this.rear);
      const lap = memory.tag;
      const slot = this.#slot(rear);
      const val = memory.load(slot);
      const ref = memory.tag;
      const turns = turnsInto(lap, ref);
      if (turns !== 0 && turns !== -1) this.#help(this.rear, rear, lap, turns);
      else if (memory.compareAndSet(slot, val, ref, val, ref | SEALED)) return; // Linearization point.
    }
  }

  countIn(): number {
    return this.#count(this.rear, 0);
  }

  countOut(): number {
    return this.#count(this.front, 1);
  }

  /** The counter as one number, plus one if its slot is more than `unused` turns into the lap. */
  #count(counter: number, unused: number): number {
    const index = this.memory.load(counter);
    const lap = this.memory.tag;
    const lags = turnsInto(lap, this.memory.loadTag(this.#slot(index))) > unused;
    return Math.imul(lap, this.capacity) + index + (lags ? 1 : 0);
  }

  #slot(index: number): number {
    if (index < 0 || index >= this.capacity) throw damaged(`index ${index} is outside the array`);
    return this.slots + 2 * index;
  }

  #advance(counter: number, index: number, lap: number): boolean {
    return index + 1 === this.capacity
      ? this.memory.compareAndSet(counter, index, lap, 0, lap + 1)
      : this.memory.compareAndSet(counter, index, lap, index + 1, lap);
  }

  #help(counter: number, index: number, lap: number, turns: number): void {
    // A counter that really lags is at most a store, a removal and a store behind its slot.
    if (this.#advance(counter, index, lap) && (turns < 0 || turns > 3)) {
      throw damaged("a slot's count does not match the queue's");
    }
  }
}
