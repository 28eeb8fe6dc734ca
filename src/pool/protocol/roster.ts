/**
 * What the workers of a pool know of each other: whether any could still take a call, and how many
 * are retiring.
 *
 * Layout: a slot's word is 0, or `{ its worker's number, state: 2 bits }`. The pool's thread puts the
 * number there, and a worker changes the word only while it has its own number, so one that has been
 * replaced changes nothing. Each of as many `retiring` words is 0 or a worker's number.
 *
 * A worker says that it is stalled before it reads the others' words, so of two that stall at once,
 * one sees both.
 */

import type { Layout } from "../../memory/layout.ts";

/** A stalled worker takes no call unless a task that waits for its caller gives up its permit. */
const [AVAILABLE, STALLED, STARTING] = [0, 1, 2];

export class Roster {
  readonly #int32: Int32Array;
  readonly #slots: number;
  readonly #states: number;
  readonly #retiring: number;

  constructor(layout: Layout, slots: number) {
    this.#int32 = layout.memory.int32;
    this.#slots = slots;
    this.#states = layout.take(4 * slots);
    this.#retiring = layout.take(4 * slots);
  }

  get allStalled(): boolean {
    for (let slot = 0; slot < this.#slots; slot++) {
      const word = Atomics.load(this.#int32, this.#states + slot);
      if (word !== 0 && (word & 3) !== STALLED) return false;
    }
    return true;
  }

  fill(slot: number, worker: number): void {
    Atomics.store(this.#int32, this.#states + slot, worker << 2 | STARTING);
  }

  vacate(slot: number): void {
    Atomics.store(this.#int32, this.#states + slot, 0);
  }

  /** Stops counting on a worker that has not started yet. */
  giveUpOn(slot: number, worker: number): void {
    const word = worker << 2;
    Atomics.compareExchange(this.#int32, this.#states + slot, word | STARTING, word | STALLED);
  }

  /** For the worker. It tries again only after one of the other two changes, and each comes once. */
  setStalled(slot: number, worker: number, stalled: boolean): void {
    const address = this.#states + slot;
    const next = worker << 2 | (stalled ? STALLED : AVAILABLE);
    for (let word; (word = Atomics.load(this.#int32, address)) >> 2 === worker;) {
      if (Atomics.compareExchange(this.#int32, address, word, next) === word) return;
    }
  }

  /** Counts the worker as retiring, unless as many are as there are slots. */
  beginRetiring(worker: number): boolean {
    for (let address = this.#retiring; address < this.#retiring + this.#slots; address++) {
      if (Atomics.compareExchange(this.#int32, address, 0, worker) === 0) return true;
    }
    return false;
  }

  /** Makes the count that of `workers`, and of those that are `aboutTo` say that they retire. */
  setRetiring(workers: readonly number[], aboutTo: (worker: number) => boolean): void {
    const uncounted = new Set(workers);
    for (let address = this.#retiring; address < this.#retiring + this.#slots; address++) {
      const worker = Atomics.load(this.#int32, address);
      if (worker !== 0 && !uncounted.delete(worker) && !aboutTo(worker)) {
        Atomics.store(this.#int32, address, 0);
      }
    }
    for (const worker of uncounted) this.beginRetiring(worker);
  }
}
