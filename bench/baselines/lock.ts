/**
 * A lock that spins and then parks, after Drepper, "Futexes Are Tricky". It spins on loads with
 * growing gaps, and calls `notify` only when a thread may be parked.
 */

import type { Layout } from "../../src/memory/layout.ts";
import { spin } from "../../src/runtime/host.ts";

const [FREE, HELD, CONTENDED] = [0, 1, 2];

/** Seven rounds spin for about 25 µs in all, which is what parking and waking would cost. */
export const lockTuning = { spinRounds: 7 };

export class Lock {
  readonly #int32: Int32Array;
  readonly #word: number;

  constructor(layout: Layout) {
    this.#int32 = layout.memory.int32;
    this.#word = layout.take();
  }

  acquire(): void {
    if (this.#tryAcquire()) return;
    for (let round = 0; round < lockTuning.spinRounds; round++) {
      spin(8 << round);
      if (Atomics.load(this.#int32, this.#word) === FREE && this.#tryAcquire()) return;
    }
    while (Atomics.exchange(this.#int32, this.#word, CONTENDED) !== FREE) {
      Atomics.wait(this.#int32, this.#word, CONTENDED);
    }
  }

  release(): void {
    if (Atomics.exchange(this.#int32, this.#word, FREE) === CONTENDED) {
      Atomics.notify(this.#int32, this.#word, 1);
    }
  }

  #tryAcquire(): boolean {
    return Atomics.compareExchange(this.#int32, this.#word, FREE, HELD) === FREE;
  }
}
