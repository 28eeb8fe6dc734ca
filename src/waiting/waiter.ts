/**
 * Drives one piece of work from the event loop: attempt, spin, announce, check again, park. The work
 * is a channel object's pending calls, a pool's calls, or a pool worker's loop.
 */

import { afterMicrotasks, eventLoop } from "../runtime/event_loop.ts";
import { hasWaitAsync } from "../runtime/host.ts";
import { type Background, type Scheduled, scheduler } from "./scheduler.ts";
import { LONG_PARK_MS, SHORT_BLOCK_MS, Spin } from "./spin.ts";
import { SLEEP_MS, type Throttle } from "./throttle.ts";
import type { Ticket } from "./ticket.ts";
import { yieldBudget } from "./yield_budget.ts";

export interface Work extends Background {
  /** Whether there is anything to wait for. */
  readonly pending: boolean;
  /** Whether an attempt runs no code of the user's, and so may be made while the thread blocks. */
  readonly inBackground: boolean;
  /** What it needs of the fallback poll while it is parked. */
  readonly need: number;
  readonly throttle?: Throttle;
  /** Does what can be done now. Returns whether that was anything. */
  attempt(): boolean;
  /** Begins a wait. Returns the ticks to leave between attempts, or 0 to park at once. */
  gap(): number;
  /** The check after its ticket has been entered. Returns false if an attempt is due. */
  mayPark(): boolean;
}

const [IDLE, RUNNING, SCHEDULED, YIELDING, SPINNING, PARKED] = [0, 1, 2, 3, 4, 5];

export class Waiter implements Scheduled {
  readonly spin: Spin = new Spin();
  declare readonly ticket: Ticket;
  declare private readonly work: Work;
  #state = IDLE;
  #parkedAt = 0;

  constructor(work: Work) {
    this.work = work;
    this.ticket = work.ticket;
  }

  get spinning(): boolean {
    return this.#state === SPINNING;
  }

  get yielding(): boolean {
    return this.#state === YIELDING;
  }

  /**
   * Begins to wait, unless it does already. The work has just had an attempt, or else is to
   * `yieldFirst`, for which the yield budget must be spent.
   */
  start(yieldFirst: boolean): void {
    if (this.#state !== IDLE || !this.work.pending) return;
    if (!yieldFirst) return this.#wait();
    this.#become(YIELDING);
    yieldBudget.afterTurn(() => this.#resume(YIELDING));
  }

  /** Makes sure of an attempt, for work that has changed. */
  soon(): void {
    if (this.#state !== IDLE && this.#state !== PARKED) return;
    this.#become(SCHEDULED);
    this.ticket.leave();
    afterMicrotasks(this.#yieldIfDue);
  }

  /** For work that has nothing left to wait for. */
  stop(): void {
    this.#become(IDLE);
    this.ticket.leave();
  }

  /** Call it when the work's `need` has changed. */
  review(): void {
    if (this.#state === PARKED) scheduler.addParked(this, this.work.need);
  }

  attempt(): boolean {
    if (this.#state === PARKED) return !this.#mayPark();
    if (this.#state !== SPINNING || !this.work.attempt()) return false;
    if (this.#state === SPINNING) this.#wait();
    return true;
  }

  park(alone: boolean): void {
    const { ticket, work } = this;
    if (!work.pending) return this.stop();
    this.#become(RUNNING);
    ticket.enter(false);
    const mayPark = work.mayPark();
    if (this.#state !== RUNNING) return;
    if (!mayPark) {
      this.stop();
      return this.soon();
    }
    if (alone && this.spin.mayBlock && this.#blockShortly()) return this.#resume(RUNNING);
    this.#become(PARKED);
    this.#parkedAt = eventLoop.now();
    if (hasWaitAsync()) ticket.listen(this.#onWake);
  }

  poll(): boolean {
    if (this.#state !== PARKED) return false;
    if (this.ticket.renew()) return !this.#mayPark();
    this.#resume(PARKED);
    return true;
  }

  #mayPark(): boolean {
    if (this.work.mayPark()) return true;
    if (this.#state === PARKED) this.soon();
    return false;
  }

  /** Returns whether it was woken. If not, the ticket is still good. */
  #blockShortly(): boolean {
    const started = eventLoop.realNow();
    const woken = this.ticket.park(SHORT_BLOCK_MS);
    this.spin.blocked(eventLoop.realNow() - started, woken);
    return woken;
  }

  readonly #onWake = (): void => {
    if (this.#state !== PARKED) return;
    const time = eventLoop.now();
    this.spin.parked(time - this.#parkedAt);
    if (time - this.#parkedAt >= LONG_PARK_MS) yieldBudget.noteIdle(time);
    else if (yieldBudget.isSpent()) return this.soon(); // It may have come as a microtask.
    this.#resume(PARKED);
  };

  readonly #yieldIfDue = (): void => {
    if (yieldBudget.isSpent()) yieldBudget.afterTurn(() => this.#resume(SCHEDULED));
    else this.#resume(SCHEDULED);
  };

  /** Goes on, if it still waits in the way that has now ended. */
  #resume(from: number): void {
    if (this.#state !== from) return;
    this.#become(RUNNING);
    this.work.attempt();
    if (this.#state !== RUNNING) return;
    this.ticket.leave();
    this.#wait();
  }

  #wait(): void {
    const { work, spin } = this;
    if (!work.pending) return this.stop();
    if (work.throttle?.isDue()) return this.#sleep(work.throttle);
    const gap = work.gap();
    const spins = gap > 0 && scheduler.hasRoomToSpin(this) && (spin.start(gap) || spin.mayBlock);
    if (!spins) return this.park(false);
    this.#become(SPINNING);
    scheduler.addSpinning(this);
  }

  #sleep(throttle: Throttle): void {
    let asleep = true;
    this.#become(SCHEDULED);
    eventLoop.afterRealTime(SLEEP_MS, () => {
      if (!asleep) return;
      asleep = false;
      throttle.slept();
      this.#resume(SCHEDULED);
    });
  }

  #become(state: number): void {
    const { work } = this;
    const last = this.#state;
    if (state === last) return;
    this.#state = state;
    if (last === PARKED) scheduler.removeParked(this);
    else if (last === YIELDING) scheduler.yielding.delete(work);
    else if (last === IDLE && work.inBackground) scheduler.background.add(work);
    if (state === PARKED) scheduler.addParked(this, work.need);
    else if (state === YIELDING) scheduler.yielding.add(work);
    else if (state === IDLE && work.inBackground) scheduler.background.delete(work);
  }
}
