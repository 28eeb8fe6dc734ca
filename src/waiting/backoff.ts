/**
 * Decides how a waiter spins before it parks.
 *
 * In a stream, a waiter that polls eagerly pulls cache lines away from the thread it waits for, so
 * it leaves gaps long enough for that thread to build a lead. In an exchange, where this thread has
 * sent something and awaits the answer, it polls closely.
 *
 * It spins only where that has lately paid. Each failure doubles the number of waits that park at
 * once, and each success takes one off. After a long park it does not try, unless it was doing well.
 */

import { eventLoop } from "../runtime/event_loop.ts";
import { spin } from "../runtime/host.ts";
import { tuning } from "./tuning.ts";

/** In ticks. */
const STREAM_GAP = 512;
const EXCHANGE_GAP = 2;

/** Code that is not compiled yet takes far longer than its ticks, so the clock limits a spin too. */
const SPIN_MS = 0.08;
const ROUNDS_PER_READING = 8;

const MAX_SKIPS = 256;
/** A failed spin costs about as much as this many successful ones save. */
const FAILURE_COST = 8;
/** No spin would have spared a park of this length. */
export const LONG_PARK_MS = 0.25;

/** Set by a send, and cleared by this thread's next wait for a message. */
export const thread = { hasSent: false };

export class Backoff {
  /** The ticks to leave before the next attempt. */
  gap = 0;
  readonly #capacity: number;
  #ticksLeft = 0;
  #spinning = false;
  #skips = 1;
  #nextSkips = 0;
  #rounds = 0;
  #deadline = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /**
   * Begins a wait, and returns whether to spin. A lead can be no longer than `capacity`, so a small
   * channel gets short gaps. So do calls that move a `batch` at once, which go through it faster.
   */
  start(forMessage: boolean, batch: number = 1): boolean {
    const calls = Math.min(4 * this.#capacity / (batch + 3) | 0, STREAM_GAP);
    const gap = Math.max(EXCHANGE_GAP, forMessage && thread.hasSent ? 0 : calls);
    if (forMessage) thread.hasSent = false;
    return this.startWithGap(gap);
  }

  /** The same for a waiter that knows its own gap. */
  startWithGap(gap: number): boolean {
    if (this.#spinning && this.#nextSkips > 0) this.#nextSkips--; // The last wait did not park.
    this.gap = gap;
    this.#spinning = this.#skips === 0;
    if (!this.#spinning) this.#skips--;
    this.#ticksLeft = tuning.spinTicks;
    this.#rounds = 0;
    return this.#spinning;
  }

  /** Accounts for `ticks` of spinning that are about to pass, or returns false if it should park. */
  spend(ticks: number): boolean {
    if (!this.#spinning) return false;
    if (this.#ticksLeft > 0 && (++this.#rounds % ROUNDS_PER_READING !== 0 || this.#hasTime())) {
      this.#ticksLeft -= ticks + 1; // One tick for the attempt that follows.
      return true;
    }
    this.#spinning = false;
    this.#skips = this.#nextSkips;
    this.#nextSkips = Math.min(MAX_SKIPS, 2 * this.#nextSkips + FAILURE_COST);
    return false;
  }

  /** Spins for one gap, or returns false when it is time to park. */
  pause(): boolean {
    if (!this.spend(this.gap)) return false;
    spin(this.gap);
    return true;
  }

  parked(ms: number): void {
    const didWell = this.#nextSkips === FAILURE_COST;
    if (ms >= LONG_PARK_MS && this.#skips === 0 && !didWell) this.#skips = 1;
  }

  #hasTime(): boolean {
    const time = eventLoop.realNow();
    if (this.#rounds === ROUNDS_PER_READING) this.#deadline = time + SPIN_MS;
    return time < this.#deadline;
  }
}
