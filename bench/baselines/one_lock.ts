/** The first of Fober's baselines: a queue under one lock. A plain ring, the fastest such queue. */

import type { Layout } from "../../src/memory/layout.ts";
import type { WordQueue } from "../../src/queues/contract.ts";
import { Lock } from "./lock.ts";

const [FRONT, REAR, COUNT_IN, COUNT_OUT] = [0, 1, 2, 3];

export class OneLock implements WordQueue {
  readonly capacity: number;
  readonly #int32: Int32Array;
  readonly #lock: Lock;
  readonly #state: number;
  readonly #slots: number;

  constructor(layout: Layout, capacity: number) {
    this.capacity = capacity;
    this.#int32 = layout.memory.int32;
    this.#lock = new Lock(layout);
    this.#state = layout.take();
    this.#slots = layout.take(4 * capacity);
  }

  initialize(): boolean {
    return true;
  }

  enqueue(word: number): boolean {
    this.#lock.acquire();
    const room = this.#length() < this.capacity;
    if (room) this.#int32[this.#step(REAR, COUNT_IN)] = word;
    this.#lock.release();
    return room;
  }

  dequeue(): number | undefined {
    this.#lock.acquire();
    const word = this.#length() > 0 ? this.#int32[this.#step(FRONT, COUNT_OUT)] : undefined;
    this.#lock.release();
    return word;
  }

  countIn(): number {
    return Atomics.load(this.#int32, this.#state + COUNT_IN);
  }

  countOut(): number {
    return Atomics.load(this.#int32, this.#state + COUNT_OUT);
  }

  #length(): number {
    return (this.#int32[this.#state + COUNT_IN] - this.#int32[this.#state + COUNT_OUT]) | 0;
  }

  /** Moves an end on, and returns the address of the slot that it was at. */
  #step(end: number, count: number): number {
    const index = this.#int32[this.#state + end];
    this.#int32[this.#state + end] = index + 1 === this.capacity ? 0 : index + 1;
    this.#int32[this.#state + count]++;
    return this.#slots + index;
  }
}
