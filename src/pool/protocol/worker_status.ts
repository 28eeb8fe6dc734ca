/**
 * What a worker and the pool's thread know of each other without their event loops.
 *
 * Layout: `order` is the pool's to write. `searching`, `phase`, the text of a cause, and a `paused` word for
 * each call's id are the worker's.
 */

import type { Layout } from "../../memory/layout.ts";

/** Orders. After `CLOSE` a worker finishes its calls; after `FENCE` nobody waits for them. */
export const [RUN, CLOSE, FENCE] = [0, 1, 2];
/** Phases. A worker is `LOADING` until it has called `serve` and has its memory. */
export const [LOADING, SETTING_UP, SERVING] = [0, 1, 2];

const MAX_CAUSE_LENGTH = 500;

export class WorkerStatus {
  declare private readonly int32: Int32Array;
  declare private readonly orderWord: number;
  declare private readonly searchingWord: number;
  readonly #phase: number;
  /** `{ length, UTF-16 code units… }` */
  readonly #cause: number;
  readonly #paused: number;

  constructor(layout: Layout, ids: number) {
    this.int32 = layout.memory.int32;
    this.orderWord = layout.take();
    this.searchingWord = layout.take();
    this.#phase = layout.take();
    this.#cause = layout.take(4 * (1 + MAX_CAUSE_LENGTH));
    this.#paused = layout.take(4 * ids);
  }

  get order(): number {
    return Atomics.load(this.int32, this.orderWord);
  }

  set order(order: number) {
    Atomics.store(this.int32, this.orderWord, order);
  }

  /** A plain read is enough for a claim: a stamp that was written after the order brings it along. */
  get stopped(): boolean {
    return this.int32[this.orderWord] !== RUN;
  }

  /** For the worker. A plain read is enough to see what a task of its own has seen. */
  get fenced(): boolean {
    return this.int32[this.orderWord] === FENCE;
  }

  /** Whether the worker has no call, and will look at the queue again without being woken. */
  get searching(): boolean {
    return Atomics.load(this.int32, this.searchingWord) !== 0;
  }

  set searching(searching: boolean) {
    Atomics.store(this.int32, this.searchingWord, searching ? 1 : 0);
  }

  get phase(): number {
    return Atomics.load(this.int32, this.#phase);
  }

  set phase(phase: number) {
    Atomics.store(this.int32, this.#phase, phase);
  }

  /** Whether the call is a stream that stands at a `yield`, and waits for its reader or its place. */
  isPaused(id: number): boolean {
    return Atomics.load(this.int32, this.#paused + id) !== 0;
  }

  setPaused(id: number, paused: boolean): void {
    Atomics.store(this.int32, this.#paused + id, paused ? 1 : 0);
  }

  /** Why the worker has ended, if it could tell. A thread in `runSync` hears of that no other way. */
  get cause(): string | undefined {
    const length = Atomics.load(this.int32, this.#cause);
    const start = this.#cause + 1;
    return String.fromCharCode(...this.int32.subarray(start, start + length)) || undefined;
  }

  /** The first cause stands. */
  end(cause: string): void {
    if (this.cause !== undefined) return;
    const length = Math.min(cause.length, MAX_CAUSE_LENGTH);
    for (let i = 0; i < length; i++) this.int32[this.#cause + 1 + i] = cause.charCodeAt(i);
    Atomics.store(this.int32, this.#cause, length);
  }
}
