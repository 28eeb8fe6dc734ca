/**
 * Makes Seymour's queue sealable. Loads and stores alone cannot decide a race between a send and a
 * close, so the producer confirms each item with one CAS on a gate, `{ count, sealed }`. The
 * consumer takes confirmed items only. An item that the gate refuses stays behind, unread.
 */

import type { Layout } from "../../memory/layout.ts";
import { COUNT_MASK, type Fence } from "../../queues/contract.ts";
import { Seymour } from "../../queues/seymour.ts";
import type { AdaptedQueue } from "./adapter.ts";

const SEALED = 1;

export class GatedSeymour implements AdaptedQueue {
  readonly capacity: number;
  readonly inner: Seymour;
  readonly gate: number;
  readonly #int32: Int32Array;

  constructor(layout: Layout, capacity: number) {
    this.capacity = capacity;
    this.#int32 = layout.memory.int32;
    this.gate = layout.take();
    this.inner = new Seymour(layout, capacity);
  }

  initialize(): boolean {
    return this.inner.initialize();
  }

  isFull(): boolean {
    return (Atomics.load(this.#int32, this.gate) & SEALED) !== 0 || this.inner.spare() === 0;
  }

  enqueue(word: number): boolean {
    const gate = Atomics.load(this.#int32, this.gate);
    if (gate & SEALED || !this.inner.enqueue(word)) return false;
    const next = (((gate >> 1) + 1) & COUNT_MASK) << 1;
    return Atomics.compareExchange(this.#int32, this.gate, gate, next) === gate; // Linearization point.
  }

  dequeue(fence?: Fence): number | undefined {
    if (this.countIn() === (this.countOut() & COUNT_MASK)) return undefined;
    return this.inner.dequeue(fence);
  }

  seal(): void {
    Atomics.or(this.#int32, this.gate, SEALED); // Linearization point.
  }

  countIn(): number {
    return Atomics.load(this.#int32, this.gate) >> 1;
  }

  countOut(): number {
    return this.inner.countOut();
  }
}
