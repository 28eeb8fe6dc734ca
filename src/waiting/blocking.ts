/**
 * Paces the retries of a blocking call: spin, announce, check again, park.
 *
 * After a failed attempt, call `start`, then `next` before each further attempt, and `finish` however
 * the call ends. Meanwhile the thread's background work goes on, which is its pending async sends and
 * its pools' calls: what it waits for may well depend on them.
 */

import { eventLoop } from "../runtime/event_loop.ts";
import { timeoutError } from "./options.ts";
import { scheduler } from "./scheduler.ts";
import { Spin } from "./spin.ts";
import type { Throttle } from "./throttle.ts";
import type { Ticket } from "./ticket.ts";

/** How long to park between checks of what has other wake words than the first ticket. */
const FOREIGN_WORD_MS = 2;

/** Whether a call that blocks now would make this thread's async calls go on. */
export function mayAdvanceOthers(): boolean {
  return scheduler.background.size + scheduler.yielding.size > 0;
}

export class Blocker {
  readonly spin: Spin;
  readonly #tickets: readonly Ticket[];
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

  /** Any of the `tickets` ends a park. */
  constructor(tickets: readonly Ticket[], throttle?: Throttle, spin: Spin = new Spin()) {
    this.spin = spin;
    this.#tickets = tickets;
    this.#throttle = throttle;
  }

  /** `gap` is in ticks, and `started` on the real clock. */
  start(action: string, gap: number, timeout?: number, started?: number): void {
    this.finish();
    // Calls that only wait for a turn would get none.
    if (scheduler.yielding.size > 0) { for (const work of scheduler.yielding) work.attempt(); }
    this.#action = action;
    this.#timeout = timeout;
    this.#parkedMs = 0;
    if (timeout !== undefined) this.#deadline = (started ?? eventLoop.realNow()) + timeout;
    if (timeout === 0) return;
    this.#sleepDue = this.#throttle?.isDue() ?? false;
    this.spin.start(gap);
  }

  /**
   * Takes at most `maxMs`, and returns whether it has parked. Throws once the deadline has passed:
   * the attempt before that came after the last park.
   */
  next(maxMs: number = Infinity): boolean {
    let ms = maxMs;
    if (this.#timeout !== undefined) {
      ms = Math.min(ms, this.#deadline - eventLoop.realNow(), this.#timeout - this.#parkedMs);
      if (ms <= 0) throw timeoutError(this.#action, this.#timeout);
    }
    const parks = this.#announced;
    if (this.#sleepDue) {
      this.#sleepDue = false;
      this.#throttle!.takeSync(ms);
    } else if (parks) {
      this.#park(ms);
    } else if (!this.spin.pause()) {
      this.#announce();
    }
    if (scheduler.background.size > 0) this.#advanceBackground();
    return parks;
  }

  finish(): void {
    this.#announced = false;
    for (let i = 0; i < this.#tickets.length; i++) this.#tickets[i].leave();
  }

  /** Work that has moved on may wait for something else now. */
  #advanceBackground(): void {
    for (const work of scheduler.background) if (work.attempt()) this.#announced = false;
  }

  #announce(): void {
    this.finish();
    scheduler.suspendParked();
    const tickets = this.#tickets;
    const { background } = scheduler;
    const onWakeWord = tickets.length > 1 || background.size > 0;
    this.#wakeCount = onWakeWord ? tickets[0].wakeWords.read() : undefined;
    this.#foreign = false;
    for (let i = 0; i < tickets.length; i++) {
      if (this.#canWake(tickets[i])) tickets[i].enter(onWakeWord);
    }
    if (onWakeWord) {
      for (const { ticket } of background) this.#canWake(ticket) && ticket.subscribe();
    }
    this.#announced = true;
  }

  #canWake({ wakeWords }: Ticket): boolean {
    if (wakeWords.id === this.#tickets[0].wakeWords.id) return true;
    this.#foreign = true;
    return false;
  }

  #park(maxMs: number): void {
    const ms = Math.min(maxMs, this.#foreign ? FOREIGN_WORD_MS : scheduler.maxParkMs);
    const first = this.#tickets[0];
    const parkedAt = eventLoop.realNow();
    const woken = this.#wakeCount === undefined
      ? first.park(ms)
      : first.wakeWords.park(this.#wakeCount, ms);
    const time = eventLoop.realNow();
    this.#announced = false;
    if (!woken) this.#parkedMs += ms;
    this.spin.parked(time - parkedAt);
    scheduler.afterPark(!woken, time);
  }
}
