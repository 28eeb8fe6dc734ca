/**
 * Paces the retries of a blocking call: spin, announce, check again, park. It allocates nothing.
 *
 * After a failed attempt, call `start`, then `next` before each further attempt.
 */

import { now } from "../runtime/host.ts";
import type { Backoff } from "./backoff.ts";
import { MAX_PARK_MS, type Parking } from "./condition.ts";
import { timeoutError } from "./options.ts";
import type { Throttle } from "./throttle.ts";

export class Blocker {
  readonly #parking: Parking;
  readonly #backoff: Backoff;
  readonly #forMessage: boolean;
  readonly #throttle: Throttle | undefined;
  #sleepDue = false;
  #action = "";
  #timeout: number | undefined;
  #deadline = Infinity;
  #armed = false;
  #ticket = 0;

  constructor(parking: Parking, backoff: Backoff, forMessage: boolean, throttle?: Throttle) {
    this.#parking = parking;
    this.#backoff = backoff;
    this.#forMessage = forMessage;
    this.#throttle = throttle;
  }

  start(action: string, timeout: number | undefined, started?: number, batch?: number): void {
    this.#action = action;
    this.#timeout = timeout;
    if (timeout !== undefined) this.#deadline = (started ?? now()) + timeout;
    this.#armed = false;
    if (this.#timeout === 0) return;
    this.#sleepDue = this.#throttle?.isDue() ?? false;
    this.#backoff.start(this.#forMessage, batch);
  }

  /** Throws once the deadline has passed. The attempt before that came after the last park. */
  next(): void {
    let ms = MAX_PARK_MS;
    if (this.#timeout !== undefined) {
      ms = Math.min(ms, this.#deadline - now());
      if (ms <= 0) throw timeoutError(this.#action, this.#timeout);
    }
    if (this.#sleepDue) {
      this.#sleepDue = false;
      return this.#throttle!.takeSync(ms);
    }
    if (this.#backoff.pause()) return;
    if (this.#armed) this.#parking.park(this.#ticket, ms);
    else this.#ticket = this.#parking.arm();
    this.#armed = !this.#armed;
  }
}
