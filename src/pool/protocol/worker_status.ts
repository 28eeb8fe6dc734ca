/**
 * What a worker and the pool's thread know of each other without their event loops.
 *
 * Layout: `command` and `aborts` are the pool's to write. `searching`, `phase`, `turns` and the text of
 * a cause are the worker's.
 */

import type { Layout } from "../../memory/layout.ts";

/** Commands. After `RETIRE` a worker claims no call. `CLOSE` follows when it has none left. */
export const [RUN, RETIRE, CLOSE] = [0, 1, 2];
/**
 * Phases. A worker is `LOADING` until it has called `serve` and has its memory. After its clean-up it
 * is `ENDING` by itself, and `DONE` once nobody need wait for its host to end it.
 */
export const [LOADING, SETTING_UP, SERVING, CLEANING_UP, ENDING, DONE] = [0, 1, 2, 3, 4, 5];

const MAX_CAUSE_LENGTH = 500;

export class WorkerStatus {
  /** Its id as an owner. */
  declare readonly number: number;
  declare private readonly int32: Int32Array;
  declare private readonly commandWord: number;
  declare private readonly searchingWord: number;
  readonly #aborts: number;
  readonly #phase: number;
  readonly #turns: number;
  /** `{ length, UTF-16 code units… }` */
  readonly #cause: number;

  constructor(layout: Layout, number: number) {
    this.number = number;
    this.int32 = layout.memory.int32;
    this.commandWord = layout.take();
    this.#aborts = this.commandWord + 1;
    this.searchingWord = layout.take();
    this.#phase = layout.take();
    this.#turns = this.#phase + 1;
    this.#cause = layout.take(4 * (1 + MAX_CAUSE_LENGTH));
  }

  get command(): number {
    return Atomics.load(this.int32, this.commandWord);
  }

  set command(command: number) {
    Atomics.store(this.int32, this.commandWord, command);
  }

  /** A plain read is enough for a claim: a stamp that was written after the command brings it along. */
  get retired(): boolean {
    return this.int32[this.commandWord] !== RUN;
  }

  /** How many `ABORT` records the worker has been sent. Some may still wait for room in its ring. */
  get aborts(): number {
    return Atomics.load(this.int32, this.#aborts);
  }

  noteAbort(): void {
    Atomics.add(this.int32, this.#aborts, 1);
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

  /** It changes when the worker is probed, or is retired and woken, if its event loop still turns. */
  get turns(): number {
    return Atomics.load(this.int32, this.#turns);
  }

  noteTurn(): void {
    Atomics.add(this.int32, this.#turns, 1);
  }

  /** Why the worker has ended, if it could tell. A thread in `runSync` hears of that no other way. */
  get cause(): string | undefined {
    const length = Atomics.load(this.int32, this.#cause);
    const start = this.#cause + 1;
    return String.fromCharCode(...this.int32.subarray(start, start + length)) || undefined;
  }

  /** Takes the cause back, within a moment. */
  revive(): void {
    Atomics.store(this.int32, this.#cause, 0);
  }

  /** The first cause stands. */
  end(cause: string): void {
    if (this.cause !== undefined) return;
    const length = Math.min(cause.length, MAX_CAUSE_LENGTH);
    for (let i = 0; i < length; i++) this.int32[this.#cause + 1 + i] = cause.charCodeAt(i);
    Atomics.store(this.int32, this.#cause, length);
  }
}
