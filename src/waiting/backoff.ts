/**
 * The spinning that comes before parking.
 *
 * In a stream, a waiter that polls eagerly pulls cache lines away from the thread it waits for, so
 * it leaves gaps long enough for that thread to build a lead. In an exchange, where this thread has
 * sent something and awaits the answer, it polls closely. Where spinning does not pay, as on one
 * core, each failure doubles the number of waits that park at once.
 */

import { spin } from "../runtime/host.ts";

/** In ticks of about 25 ns. */
export const tuning = {
  /** Longer than a parked thread takes to wake, or two threads could stay in the habit of parking. */
  spinTicks: 2048,
  streamGap: 512,
  exchangeGap: 2,
};

const MAX_SKIPS = 256;

/** Set by a send, and cleared by this thread's next wait for a message. */
export const thread = { hasSent: false };

export class Backoff {
  readonly #capacity: number;
  #gap = 0;
  #ticksLeft = 0;
  #spinning = false;
  #skips = 0;
  #nextSkips = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /**
   * A lead can be no longer than `capacity`, so a small channel gets short gaps. So do calls that move
   * a `batch` at once, which go through it many times as fast.
   */
  start(forMessage: boolean, batch: number = 1): void {
    const calls = Math.min(4 * this.#capacity / (batch + 3) | 0, tuning.streamGap);
    if (this.#spinning) this.#nextSkips = 0; // The last wait ended without parking.
    this.#gap = Math.max(tuning.exchangeGap, forMessage && thread.hasSent ? 0 : calls);
    if (forMessage) thread.hasSent = false;
    this.#spinning = this.#skips === 0;
    if (this.#spinning) this.#ticksLeft = tuning.spinTicks;
    else this.#skips--;
  }

  /** Spins for one gap, or returns false when it is time to park. */
  pause(): boolean {
    if (!this.#spinning) return false;
    if (this.#ticksLeft > 0) {
      this.#ticksLeft -= this.#gap + 1; // One tick for the attempt that follows.
      spin(this.#gap);
      return true;
    }
    this.#spinning = false;
    this.#skips = this.#nextSkips;
    this.#nextSkips = Math.min(MAX_SKIPS, 2 * this.#nextSkips + 1);
    return false;
  }
}
