/**
 * Paces the retries of a blocking call: spin, announce, check again, park.
 *
 * After a failed attempt, call `start`, then `next` before each further attempt, and `finish` however
 * the call ends. Meanwhile the thread's pending async sends go on, since what it waits for may well
 * depend on them.
 */

import { eventLoop } from "../runtime/event_loop.ts";
import type { Backoff } from "./backoff.ts";
import { suspendParked } from "./backstop.ts";
import { type Condition, MAX_PARK_MS, Ticket } from "./condition.ts";
import { afterPark, limitPark } from "./follow_up.ts";
import { timeoutError } from "./options.ts";
import type { Throttle } from "./throttle.ts";
import { hurryAll, type Purpose, sendingLists } from "./waiter_list.ts";

/** How long to park between checks of channels that have other wake words than the first. */
const FOREIGN_WORD_MS = 2;

export class Blocker {
  readonly backoff: Backoff;
  readonly #conditions: readonly Condition[];
  readonly #tickets: Ticket[];
  readonly #purpose: Purpose;
  readonly #throttle: Throttle | undefined;
  #sleepDue = false;
  #action = "";
  #timeout: number | undefined;
  #deadline = Infinity;
  /** The time of parks that ran out, which ends the call even if the clock is fake. */
  #parkedMs = 0;
  #announced = false;
  /** The count on this thread's wake word, if it parks there. */
  #wakeCount: number | undefined;
  #foreign = false;

  constructor(
    conditions: readonly Condition[],
    purpose: Purpose,
    backoff: Backoff,
    throttle?: Throttle,
  ) {
    this.backoff = backoff;
    this.#conditions = conditions;
    this.#tickets = conditions.map(() => new Ticket());
    this.#purpose = purpose;
    this.#throttle = throttle;
  }

  /** `started` is on the real clock. */
  start(action: string, timeout: number | undefined, started?: number, batch?: number): void {
    this.finish();
    hurryAll();
    this.#action = action;
    this.#timeout = timeout;
    this.#parkedMs = 0;
    if (timeout !== undefined) this.#deadline = (started ?? eventLoop.realNow()) + timeout;
    if (timeout === 0) return;
    this.#sleepDue = this.#throttle?.isDue() ?? false;
    this.backoff.start(this.#purpose === "receive", batch);
  }

  /** Throws once the deadline has passed. The attempt before that came after the last park. */
  next(): void {
    let ms = MAX_PARK_MS;
    if (this.#timeout !== undefined) {
      ms = Math.min(ms, this.#deadline - eventLoop.realNow(), this.#timeout - this.#parkedMs);
      if (ms <= 0) throw timeoutError(this.#action, this.#timeout);
    }
    if (this.#sleepDue) {
      this.#sleepDue = false;
      this.#throttle!.takeSync(ms);
    } else if (this.#announced) {
      this.#park(ms);
    } else if (!this.backoff.pause()) {
      this.#announce();
    }
    if (sendingLists.size > 0) { for (const list of sendingLists) list.advance(); }
  }

  finish(): void {
    this.#announced = false;
    for (let i = 0; i < this.#tickets.length; i++) {
      if (this.#tickets[i].held) this.#conditions[i].leave(this.#tickets[i], false);
    }
  }

  #announce(): void {
    this.finish();
    suspendParked();
    const conditions = this.#conditions;
    const { wakeWords } = conditions[0];
    const onWakeWord = conditions.length > 1 || sendingLists.size > 0;
    this.#wakeCount = onWakeWord ? wakeWords.read() : undefined;
    this.#foreign = false;
    for (let i = 0; i < conditions.length; i++) {
      this.#enter(conditions[i], this.#tickets[i], this.#purpose !== "flush");
    }
    if (sendingLists.size > 0) {
      for (const { condition } of sendingLists) this.#enter(condition, new Ticket(), false);
    }
    this.#announced = true;
  }

  #enter(condition: Condition, ticket: Ticket, exclusive: boolean): void {
    if (condition.wakeWords.id !== this.#conditions[0].wakeWords.id) this.#foreign = true;
    else condition.enter(ticket, exclusive, this.#wakeCount !== undefined);
  }

  #park(maxMs: number): void {
    const ms = limitPark(this.#foreign ? Math.min(maxMs, FOREIGN_WORD_MS) : maxMs);
    const first = this.#conditions[0];
    const parkedAt = eventLoop.realNow();
    const woken = this.#wakeCount === undefined
      ? first.park(this.#tickets[0], ms)
      : first.wakeWords.park(this.#wakeCount, ms);
    this.#announced = false;
    if (!woken) this.#parkedMs += ms;
    this.backoff.parked(eventLoop.realNow() - parkedAt);
    afterPark(!woken);
  }
}
