/**
 * Lets a sender sleep while its receivers are far behind. Room that comes one slot at a time would
 * keep it spinning, on a core that the receivers may need. Its message would wait behind the
 * backlog anyway, so a sleep delays no delivery as long as the backlog outlasts it.
 *
 * A sleep is due if, over the last window, receivers took some of the backlog but at most half.
 */

import { COUNT_MASK, type Counted, sizeOf } from "../queues/contract.ts";
import { eventLoop } from "../runtime/event_loop.ts";
import { canBlock, sleepSync } from "../runtime/host.ts";

export const SLEEP_MS = 1;

/** A smaller backlog outlasts a sleep only at rates where spinning gives way to parking. */
const MIN_CAPACITY = 64;
const MAX_WINDOW_MS = 100;
const WINDOW_DECAY = 0.97;

export class Throttle {
  readonly #queue: Counted;
  /** A page's main thread does not sleep: a hidden page's timers can take a second. */
  readonly #possible: boolean;
  /** Grows to the real length of a sleep where timers are coarse. */
  #windowMs = SLEEP_MS;
  #since = -Infinity;
  #countOut = 0;
  /** How long the sleep in this window really took, or 0. */
  #sleptMs = 0;

  constructor(queue: Counted) {
    this.#queue = queue;
    this.#possible = canBlock && queue.capacity >= MIN_CAPACITY;
  }

  /** Ask when a send has found the channel full. */
  isDue(): boolean {
    if (!this.#possible) return false;
    const time = eventLoop.now();
    const elapsed = Math.abs(time - this.#since);
    if (elapsed < this.#windowMs) return false;
    const countOut = this.#queue.countOut();
    const taken = (countOut - this.#countOut) & COUNT_MASK;
    const outlasted = 2 * taken <= sizeOf(this.#queue);
    this.#windowMs = Math.max(
      SLEEP_MS,
      WINDOW_DECAY * this.#windowMs,
      outlasted ? 0 : Math.min(this.#sleptMs, MAX_WINDOW_MS),
    );
    this.#sleptMs = 0;
    this.#since = time;
    this.#countOut = countOut;
    return outlasted && taken > 0;
  }

  /** Call this after the sleep. */
  slept(): void {
    this.#sleptMs = eventLoop.now() - this.#since;
  }

  takeSync(maxMs: number): void {
    sleepSync(Math.min(maxMs, SLEEP_MS));
    this.slept();
  }
}
