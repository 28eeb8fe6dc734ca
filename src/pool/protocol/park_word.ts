/**
 * The word that one of a pool's threads parks on: an event count for a single waiter.
 *
 * Layout: 0, or `{ 1 + the thread's wake word if it parks there instead, reasons: 8 bits }`.
 */

import type { Layout } from "../../memory/layout.ts";
import { wake } from "../../waiting/spin.ts";
import { NO_ADDRESS, Ticket } from "../../waiting/ticket.ts";
import type { WakeWords } from "../../waiting/wake_words.ts";

const REASON_BITS = 8;

export class ParkWord {
  declare readonly int32: Int32Array;
  declare readonly address: number;
  declare readonly wakeWords: WakeWords;

  constructor(layout: Layout, wakeWords: WakeWords) {
    this.int32 = layout.memory.int32;
    this.address = layout.take();
    this.wakeWords = wakeWords;
  }

  waitsFor(reasons: number): boolean {
    return (Atomics.load(this.int32, this.address) & reasons) !== 0;
  }

  /** Wakes the thread if it has one of `reasons`, and returns whether it has. */
  wakeFor(reasons: number): boolean {
    if (!this.waitsFor(reasons)) return false;
    this.wake();
    return true;
  }

  wake(): void {
    const wakeWord = Atomics.exchange(this.int32, this.address, 0) >> REASON_BITS;
    if (wakeWord === 0) wake(this.int32, this.address);
    else this.wakeWords.wake(wakeWord - 1);
  }
}

/** Nobody else listens on its word, so a listener outlasts `leave`, and serves the next park too. */
export class ParkTicket extends Ticket {
  readonly #word: ParkWord;
  readonly #reasons: () => number;

  /** `reasons` is asked at each announcement. */
  constructor(word: ParkWord, reasons: () => number) {
    super(word.int32, word.wakeWords);
    this.#word = word;
    this.#reasons = reasons;
  }

  enter(onWakeWord: boolean): void {
    this.address = this.#word.address;
    this.value = this.#announce(onWakeWord);
  }

  subscribe(): void {
    this.#announce(true);
  }

  leave(): void {
    if (this.held) Atomics.store(this.int32, this.address, 0);
    this.address = NO_ADDRESS;
  }

  override cancel(): void {
    this.leave();
    if (this.listening) Atomics.notify(this.int32, this.#word.address);
  }

  /** An earlier park's wake-up leaves the word set, and a worker must not look idle in a task. */
  protected override heard(): void {
    super.heard();
    this.leave();
  }

  #announce(onWakeWord: boolean): number {
    const wakeWord = onWakeWord ? 1 + this.wakeWords.index << REASON_BITS : 0;
    return Atomics.store(this.int32, this.#word.address, wakeWord | this.#reasons());
  }
}
