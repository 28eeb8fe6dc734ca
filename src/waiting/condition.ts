/**
 * Something that threads wait for, such as a message or room for one.
 *
 * Layout: `flags` says that somebody may be waiting, and `epoch` counts wake-ups.
 *
 * A waiter reads the epoch, sets a flag, checks again, and parks on the epoch it read. Whoever
 * makes progress reads the flags afterwards. Either the waiter's check sees that progress, or the
 * other thread sees the flag, clears it and changes the epoch: no wake-up is lost, and none is sent
 * while nobody waits. Every waiter is woken, so one that has died or given up cannot swallow it.
 *
 * A thread can still be killed between its progress and its wake-up call. That is why no waiter
 * parks for longer than {@link MAX_PARK_MS}.
 */

import type { Layout } from "../memory/layout.ts";
import { hasWaitAsync, waitAsync } from "../runtime/host.ts";
import type { WakeWord } from "./wake_word.ts";

export const MAX_PARK_MS = 100;

const ON_EPOCH = 1;
const ON_WAKE_WORD = 2;

/** Where a blocking call parks. */
export interface Parking {
  /** Announces a waiter. Returns the ticket to park with, after one more check. */
  arm(): number;
  /** Blocks for up to `ms`, unless there has been a wake-up since the ticket. */
  park(ticket: number, ms: number): void;
}

export class Condition implements Parking {
  readonly wakeWord: WakeWord;
  readonly #int32: Int32Array;
  readonly #flags: number;
  readonly #epoch: number;
  readonly #onArm: () => void;
  readonly #listeners = new Set<() => void>();
  /** A `waitAsync` cannot be cancelled, so all listeners share one. */
  #listening = false;

  /** `onArm` runs each time a waiter has announced itself. */
  constructor(layout: Layout, wakeWord: WakeWord, onArm: () => void) {
    this.#onArm = onArm;
    this.wakeWord = wakeWord;
    this.#int32 = layout.memory.int32;
    this.#flags = layout.take();
    this.#epoch = this.#flags + 1;
  }

  /** Call this after any progress that a waiter may care about. */
  signal(): void {
    if (Atomics.load(this.#int32, this.#flags) !== 0) this.#wake();
  }

  #wake(): void {
    const flags = Atomics.exchange(this.#int32, this.#flags, 0);
    if (flags & ON_EPOCH) {
      Atomics.add(this.#int32, this.#epoch, 1);
      Atomics.notify(this.#int32, this.#epoch);
    }
    if (flags & ON_WAKE_WORD) this.wakeWord.wake();
  }

  arm(): number {
    const epoch = Atomics.load(this.#int32, this.#epoch);
    Atomics.or(this.#int32, this.#flags, ON_EPOCH);
    this.#onArm();
    return epoch;
  }

  /** Announces a waiter that parks on the wake word. */
  armWakeWord(): void {
    Atomics.or(this.#int32, this.#flags, ON_WAKE_WORD);
    this.#onArm();
  }

  park(ticket: number, ms: number): void {
    Atomics.wait(this.#int32, this.#epoch, ticket, ms);
  }

  /** The async `park`. It does not keep the process alive, and may never call back. */
  listen(ticket: number, listener: () => void): void {
    if (!hasWaitAsync()) return;
    this.#listeners.add(listener);
    if (this.#listening) return; // That wait has an older ticket, so it ends no later.
    this.#listening = true;
    waitAsync(this.#int32, this.#epoch, ticket).then(() => {
      this.#listening = false;
      const listeners = [...this.#listeners];
      this.#listeners.clear();
      for (const listener of listeners) listener();
    });
  }

  /** Makes this object's async waiters look again, and wakes no other. They go on listening. */
  callListeners(): void {
    for (const listener of [...this.#listeners]) listener();
  }

  unlisten(listener: () => void): void {
    if (this.#listeners.delete(listener) && this.#listeners.size === 0) {
      // Ends the pending wait, which would otherwise hold this object in memory.
      Atomics.notify(this.#int32, this.#epoch);
    }
  }
}
