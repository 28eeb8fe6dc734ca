/**
 * One waiter's claim on a wake-up: a word, and the value that it has until then.
 *
 * A waiter calls `enter`, checks once more, and parks. Whoever makes progress looks for waiters
 * afterwards. Either the check sees that progress, or the other thread sees the waiter.
 */

import { waitAsync } from "../runtime/host.ts";
import type { WakeWords } from "./wake_words.ts";

export const NO_ADDRESS = -1;

export abstract class Ticket {
  address = NO_ADDRESS;
  value = 0;
  /** Whether a `waitAsync` has yet to call back. There is never a second, so none can pile up. */
  listening = false;
  declare readonly int32: Int32Array;
  declare readonly wakeWords: WakeWords;

  constructor(int32: Int32Array, wakeWords: WakeWords) {
    this.int32 = int32;
    this.wakeWords = wakeWords;
  }

  get held(): boolean {
    return this.address !== NO_ADDRESS;
  }

  /** Whether it is plain at a glance that nothing has happened since it was entered or renewed. */
  get quiet(): boolean {
    return false;
  }

  /** Announces a waiter who will park on this ticket, or on its thread's wake word. */
  abstract enter(onWakeWord: boolean): void;

  /** Asks only that progress wake this thread's wake word. That needs no {@link leave}. */
  abstract subscribe(): void;

  /** Gives the ticket up, after the attempt that followed its wake-up, if any. */
  abstract leave(): void;

  /** Leaves, and makes a listener call back. Nothing else ends a `waitAsync`. */
  cancel(): void {
    this.leave();
  }

  /** Announces the waiter again, in case a waker has died. Returns false if it has been woken. */
  renew(): boolean {
    return this.held && Atomics.load(this.int32, this.address) === this.value;
  }

  /** Blocks unless it has been woken. Returns false after `ms`. */
  park(ms: number): boolean {
    return Atomics.wait(this.int32, this.address, this.value, ms) !== "timed-out";
  }

  /** The async {@link park}. It may call back early, and does not keep the process alive. */
  listen(onWake: () => void): void {
    if (this.listening) return;
    this.listening = true;
    waitAsync(this.int32, this.address, this.value).then(() => {
      this.heard();
      onWake();
    });
  }

  protected heard(): void {
    this.listening = false;
  }
}
