/**
 * All that one thread is waiting for.
 *
 * - It **spins** for its waiters as a chain of microtasks with a short pause in each. The thread's
 *   other microtasks thus run between the rounds, and its tasks when the yield budget is spent.
 * - A **fallback poll** makes parked waiters look again, in case a waker has died or `waitAsync` is
 *   missing. Its timer also keeps the process alive, which `waitAsync` does not.
 * - Having woken one of several waiters, it **re-notifies** a little later, since that one may be busy.
 *
 * Neither timer outlives the waits that it is for.
 */

import { afterMicrotasks, eventLoop } from "../runtime/event_loop.ts";
import { hasWaitAsync, spin } from "../runtime/host.ts";
import { Timer } from "../runtime/timer.ts";
import { CLOSE_GAP, type Spin } from "./spin.ts";
import type { Ticket } from "./ticket.ts";
import { yieldBudget } from "./yield_budget.ts";

const FALLBACK_POLL_MS = 100;
export const RENOTIFY_MS = 4;
/** The longest pause between polls where `Atomics.waitAsync` is missing. */
const MAX_POLL_MS = 16;
/** A poll looks into this many waiters in turn, and only glances at the rest. */
const THOROUGH_POLLS = 256;
/** A thread that neither blocks nor runs its timers would otherwise keep every channel in memory. */
const MAX_RENOTIFIES = 64;
/** More waiters than this would take longer to look at in a round than their wake-ups take. */
const MAX_PER_ROUND = 8;
/** The first rounds have no pause: they only let a caller get to its next call. */
const FREE_ROUNDS = 4;
/** In ticks: what a round takes without a pause. */
const ROUND_TICKS = 3;

/** What a parked waiter needs of the fallback poll. Each includes the one before it. */
export const [UNPOLLED, POLLED, KEPT_ALIVE] = [0, 1, 2];

/** A waiter, as the scheduler sees it. */
export interface Scheduled {
  readonly spin: Spin;
  readonly ticket: Ticket;
  readonly spinning: boolean;
  /** One look, while it spins or is parked. Returns whether it has got anywhere. */
  attempt(): boolean;
  /** Ends its spin. It is `alone` if no other waiter spins. */
  park(alone: boolean): void;
  /** A look that also makes sure of its next wake-up. */
  poll(): boolean;
}

/** Work that goes on while its thread blocks. */
export interface Background {
  readonly ticket: Ticket;
  attempt(): boolean;
}

export interface Waker {
  renotify(): void;
}

class Scheduler {
  /** The pending work that runs no code of the user's. */
  readonly background: Set<Background> = new Set();
  /** The work that only waits for a turn of the event loop. */
  readonly yielding: Set<Background> = new Set();

  /** Those that have stopped spinning drop out at the next round. */
  readonly #spinning: Scheduled[] = [];
  #inRounds = false;
  #rounds = 0;
  #ticksToAttempt = 0;

  /** With what each needs, and how many need that. */
  readonly #parked = new Map<Scheduled, number>();
  readonly #needing = [0, 0, 0];
  #suspended = false;
  readonly #pollTimer = new Timer(() => this.#poll());
  #pollMs = FALLBACK_POLL_MS;
  #polls = 0;

  /** Each is true if it woke somebody after the present period began, who has had too little time. */
  readonly #wakers = new Map<Waker, boolean>();
  readonly #renotifyTimer = new Timer(() => this.#renotifyOnTimer());
  #periodEnd = 0;

  hasRoomToSpin(waiter: Scheduled): boolean {
    return this.#spinning.length < MAX_PER_ROUND || this.#spinning.includes(waiter);
  }

  addSpinning(waiter: Scheduled): void {
    if (!this.#spinning.includes(waiter)) this.#spinning.push(waiter);
    this.#startRounds();
  }

  /** Call it again when `need` changes. */
  addParked(waiter: Scheduled, need: number): void {
    this.#forget(waiter);
    if (!hasWaitAsync()) {
      need = Math.max(need, POLLED);
      if (this.#pollMs > 1) this.#pollTimer.stop();
      this.#pollMs = 1;
    }
    this.#parked.set(waiter, need);
    this.#needing[need]++;
    this.#suspended = false;
    if (need !== UNPOLLED) this.#setPollTimer();
  }

  /** The timer is set when the rounds end, so a loop that parks again at once keeps the one it has. */
  removeParked(waiter: Scheduled): void {
    if (this.#forget(waiter) > UNPOLLED && this.#needing[KEPT_ALIVE] === 0) this.#startRounds();
  }

  /** For a thread that is about to block, and so could not answer a wake-up. */
  suspendParked(): void {
    if (this.#suspended) return;
    this.#suspended = true;
    for (const { ticket } of this.#parked.keys()) ticket.cancel();
  }

  renotifyLater(waker: Waker): void {
    const wakers = this.#wakers;
    if (wakers.size === 0) this.#periodEnd = eventLoop.realNow() + RENOTIFY_MS;
    // The oldest is dropped unseen: a look at it here would be in the middle of a send or a receive.
    if (wakers.set(waker, this.#renotifyTimer.running).size > MAX_RENOTIFIES) {
      wakers.delete(wakers.keys().next().value!);
    }
    this.#renotifyTimer.start(RENOTIFY_MS);
  }

  willRenotify(waker: Waker): boolean {
    return this.#wakers.size > 0 && this.#wakers.has(waker);
  }

  cancelRenotify(waker: Waker): void {
    if (this.#wakers.size === 0) return;
    if (this.#wakers.delete(waker) && this.#wakers.size === 0) this.#renotifyTimer.stop();
  }

  /** How long a blocking call may park. It stands in for both timers, through {@link afterPark}. */
  get maxParkMs(): number {
    return this.#wakers.size === 0 ? FALLBACK_POLL_MS : RENOTIFY_MS;
  }

  afterPark(timedOut: boolean, time: number): void {
    if (this.#wakers.size > 0 && (timedOut || time >= this.#periodEnd)) this.#renotify();
  }

  #startRounds(): void {
    this.#rounds = 0;
    if (this.#inRounds) return;
    this.#inRounds = true;
    afterMicrotasks(this.#round);
  }

  readonly #round = (): void => {
    if (this.#rounds++ >= FREE_ROUNDS - 1) {
      const gap = this.#prune();
      if (gap === Infinity) {
        this.#inRounds = false;
        return this.#setPollTimer();
      }
      // In a stream, an attempt at once would keep up with the other side, and slow it.
      if (this.#rounds === FREE_ROUNDS) this.#ticksToAttempt = gap > CLOSE_GAP ? gap : 0;
      if (this.#ticksToAttempt > 0) {
        const pause = Math.min(this.#ticksToAttempt, CLOSE_GAP);
        spin(pause);
        this.#ticksToAttempt -= pause + ROUND_TICKS;
      }
      if (this.#ticksToAttempt <= 0) {
        if (yieldBudget.isSpent()) return yieldBudget.afterTurn(this.#round);
        this.#ticksToAttempt = gap;
        if (this.#attemptAll()) this.#rounds = 0;
        else this.#spend(gap + ROUND_TICKS);
      }
    }
    afterMicrotasks(this.#round);
  };

  /** Drops the waiters that spin no longer, and returns the shortest gap that the others want. */
  #prune(): number {
    const waiters = this.#spinning;
    let gap = Infinity;
    let kept = 0;
    for (let i = 0; i < waiters.length; i++) {
      if (!waiters[i].spinning) continue;
      gap = Math.min(gap, waiters[i].spin.gap);
      waiters[kept++] = waiters[i];
    }
    while (waiters.length > kept) waiters.pop();
    return gap;
  }

  #attemptAll(): boolean {
    const waiters = this.#spinning;
    let progress = false;
    for (let i = 0; i < waiters.length; i++) {
      progress = waiters[i].spinning && waiters[i].attempt() || progress;
    }
    if (this.#parked.size > 0 && this.#parked.size <= MAX_PER_ROUND) {
      for (const waiter of this.#parked.keys()) progress = waiter.attempt() || progress;
    }
    return progress;
  }

  #spend(ticks: number): void {
    const waiters = this.#spinning;
    for (let i = 0; i < waiters.length; i++) {
      const waiter = waiters[i];
      if (waiter.spinning && !waiter.spin.spend(ticks)) waiter.park(waiters.length === 1);
    }
  }

  /** Returns what the waiter needed. */
  #forget(waiter: Scheduled): number {
    const need = this.#parked.get(waiter);
    if (need === undefined) return UNPOLLED;
    this.#parked.delete(waiter);
    this.#needing[need]--;
    return need;
  }

  #setPollTimer(): void {
    const keepsAlive = this.#needing[KEPT_ALIVE] > 0;
    if (keepsAlive || this.#needing[POLLED] > 0) this.#pollTimer.start(this.#pollMs, keepsAlive);
    else this.#pollTimer.stop();
  }

  #poll(): void {
    const stride = Math.ceil(this.#parked.size / THOROUGH_POLLS);
    const due: Scheduled[] = [];
    let turn = this.#polls++;
    for (const waiter of this.#parked.keys()) {
      if (turn++ % stride === 0 || !waiter.ticket.quiet) due.push(waiter);
    }
    this.#pollMs = hasWaitAsync() ? FALLBACK_POLL_MS : Math.min(2 * this.#pollMs, MAX_POLL_MS);
    for (const waiter of due) if (waiter.poll() && !hasWaitAsync()) this.#pollMs = 1;
    this.#setPollTimer();
  }

  #renotifyOnTimer(): void {
    this.#renotify();
    if (this.#wakers.size > 0) this.#renotifyTimer.start(RENOTIFY_MS);
  }

  #renotify(): void {
    this.#periodEnd = eventLoop.realNow() + RENOTIFY_MS;
    for (const [waker, recent] of this.#wakers) {
      if (recent) this.#wakers.set(waker, false);
      else if (this.#wakers.delete(waker)) waker.renotify();
    }
  }
}

export const scheduler: Scheduler = new Scheduler();
