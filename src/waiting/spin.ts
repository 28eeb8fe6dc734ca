/**
 * Decides what a waiter does before it parks. It has three ways to avoid that:
 *
 * - A **short spin**, for a thread that is running.
 * - A **long spin**, for a thread that this one has just woken. It outlasts the wake-up, whatever
 *   that costs here. Otherwise two threads that have begun to park would go on parking for ever.
 * - A **short block**, for an async call that expects an answer and may not spin, as when both
 *   threads share a core. The kernel wakes a blocked thread several times faster than an event loop.
 *   Bun's `Atomics.wait` costs twice what its `waitAsync` does, so there it is a **yielding spin**
 *   instead, which offers the core to other threads between its attempts.
 *
 * Each has a budget of time for the whole thread, and is tried unless that is overdrawn. A wait that
 * ends quickly adds to it, and any other is charged in full. So is the cost bounded where it never
 * pays: parks that were short enough to have been avoided repay a small share of their time.
 *
 * In a stream, a waiter that polls eagerly pulls cache lines away from the thread it waits for, so
 * it leaves gaps long enough for that thread to build a lead. In an exchange, where this thread has
 * sent something and awaits the answer, it polls closely.
 */

import { eventLoop } from "../runtime/event_loop.ts";
import { canBlock, host, spin } from "../runtime/host.ts";
import { canYieldCore, yieldCore } from "../runtime/yield_core.ts";
import { tuning } from "./tuning.ts";

/** In ticks. A wait whose gap is at most `CLOSE_GAP` is an exchange. */
export const EXCHANGE_GAP = 2;
export const CLOSE_GAP = 16;
const STREAM_GAP = 512;

/** The length of a short spin, and of any wait that counts as quick. */
const QUICK_MS = 0.08;
const ANSWER_MS = 0.004;
/** A spin inside a call that always fails is tried once in this many waits. */
const ANSWER_MISS = 64;
const LONG_SPIN_MS = 1;
/**
 * It holds the event loop no longer than a busy loop may. A timeout that ends before the kernel's next
 * tick has a hardware timer set, which in a virtual machine can cost more than the wake-up.
 */
export const SHORT_BLOCK_MS = 2.5;
/** The length of a yielding spin, and what any slow answer is charged. */
const SLOW_MS = 0.25;
const BLOCKING_PAYS = !("Bun" in host);
/** What a yield takes when no other thread wants the core. */
const YIELD_TICKS = 16;
/** No short spin would have spared a park of this length. */
export const LONG_PARK_MS = 0.25;
const ROUNDS_PER_READING = 32;

/** What a quick wait saves, and the most that a budget holds. */
const SAVING_MS = 0.01;
const MAX_BUDGET_MS = 2;
const REPAID_SHARE = 0.02;
/** A thread's first few hundred waits do not spin: its compiler has better use for the core. */
const COLD_DEBT_MS = 0.5;
/** Nor does it load what a yield needs before a few thousand waits have shown a use for it. */
const YIELD_DEBT_MS = 2;

class Budget {
  ms: number;

  constructor(debtMs: number) {
    this.ms = -debtMs;
  }

  add(ms: number): void {
    this.ms = Math.min(this.ms + ms, MAX_BUDGET_MS);
  }

  /** Up to zero: only a success earns more than one try. */
  repay(ms: number): void {
    if (this.ms < 0) this.ms += ms;
  }
}

export const budgets: Readonly<Record<"short" | "long" | "block", Budget>> = {
  short: new Budget(COLD_DEBT_MS),
  long: new Budget(COLD_DEBT_MS),
  block: new Budget(BLOCKING_PAYS ? 0 : YIELD_DEBT_MS),
};

function earn(): void {
  budgets.short.add(SAVING_MS);
  budgets.long.add(SAVING_MS);
}

/** What this thread has done since it last began to wait: for a message, and for anything. */
export const thread = { hasSent: false, hasWoken: false };

/** Wakes whoever is parked on a word, and returns whether anybody was. */
export function wake(int32: Int32Array, address: number): boolean {
  return Atomics.notify(int32, address) > 0 && (thread.hasWoken = true);
}

/**
 * The gap for a channel. A lead can be no longer than `capacity`, so a small channel gets short gaps.
 * So do calls that move a `batch` at once, which go through it faster.
 */
export function gapFor(capacity: number, forMessage: boolean, batch: number = 1): number {
  const isExchange = forMessage && thread.hasSent;
  if (forMessage) thread.hasSent = false;
  if (isExchange) return EXCHANGE_GAP;
  return Math.max(EXCHANGE_GAP, Math.min(4 * capacity / (batch + 3) | 0, STREAM_GAP));
}

/** One waiter's spins. Its first wait parks at once, since many waiters never have a second. */
export class Spin {
  /** The ticks to leave before the next attempt. */
  gap = 0;
  /** Whether this wait may have a short block. */
  mayBlock = false;
  #hasWaited = false;
  #spinning = false;
  #isLong = false;
  #yields = false;
  #ticksLeft = 0;
  #rounds = 0;
  #answerCredit = 0;
  #startedAt = 0;
  #elapsedMs = 0;

  /** Begins a wait, and returns whether to spin. */
  start(gap: number): boolean {
    if (this.#spinning) this.#succeeded(); // The last wait did not park.
    this.#isLong = thread.hasWoken;
    thread.hasWoken = false;
    this.gap = gap;
    this.#spinning = this.#hasWaited && this.#budget.ms >= 0;
    const sharesCore = !this.#spinning && this.#hasWaited && gap <= CLOSE_GAP && canBlock &&
      budgets.block.ms >= 0;
    this.mayBlock = sharesCore && BLOCKING_PAYS;
    this.#yields = sharesCore && !BLOCKING_PAYS && canYieldCore();
    this.#hasWaited = true;
    this.#ticksLeft = this.#limitMs * tuning.ticksPerMs | 0;
    this.#rounds = this.#elapsedMs = 0;
    return this.#spinning ||= this.#yields;
  }

  /**
   * Spins for an answer inside an async call, before that is made to wait: a quick one then costs
   * no pending call. It is brief, since the caller's next statement may be what the answer needs.
   */
  forAnswer<V>(attempt: () => V | undefined): V | undefined {
    if (!thread.hasSent || thread.hasWoken || !this.#hasWaited || budgets.short.ms <= 0) return;
    if (++this.#answerCredit < 0) return;
    for (let ticks = ANSWER_MS * tuning.ticksPerMs | 0; ticks > 0; ticks -= EXCHANGE_GAP + 1) {
      spin(EXCHANGE_GAP);
      const value = attempt();
      if (value === undefined) continue;
      thread.hasSent = false;
      this.#answerCredit = Math.min(this.#answerCredit + ANSWER_MISS / 4, 4 * ANSWER_MISS);
      earn();
      return value;
    }
    this.#answerCredit -= ANSWER_MISS;
  }

  /** Accounts for `ticks` of spinning that are about to pass, or returns false if it should park. */
  spend(ticks: number): boolean {
    if (!this.#spinning) return false;
    if (this.#yields) return this.#yield();
    if (this.#ticksLeft > 0 && (++this.#rounds % ROUNDS_PER_READING !== 0 || this.#hasTime())) {
      this.#ticksLeft -= ticks + 1; // One tick for the attempt that follows.
      return true;
    }
    this.#spinning = false;
    this.#budget.add(-this.#limitMs);
    return false;
  }

  /** Spins for one gap, or returns false when it is time to park. */
  pause(): boolean {
    if (!this.spend(this.gap)) return false;
    spin(this.gap);
    return true;
  }

  /** Hears how long a short block took, or a yielding spin. */
  blocked(ms: number, woken: boolean): void {
    budgets.block.add(!woken ? -Math.max(ms, SLOW_MS) : ms <= QUICK_MS ? SAVING_MS : -SLOW_MS);
    if (woken) this.parked(ms);
  }

  /** Hears how long a park took. */
  parked(ms: number): void {
    if (!(ms > 0 && ms < (this.#isLong ? LONG_SPIN_MS : LONG_PARK_MS))) return;
    budgets.short.repay(REPAID_SHARE * ms);
    // A thread that yields wakes nobody, and a long spin would only keep the core from the other.
    if (!this.#yields) budgets.long.repay(REPAID_SHARE * ms);
    budgets.block.repay(REPAID_SHARE * ms);
  }

  get #budget(): Budget {
    return this.#isLong ? budgets.long : budgets.short;
  }

  get #limitMs(): number {
    return this.#yields ? SLOW_MS : this.#isLong ? LONG_SPIN_MS : QUICK_MS;
  }

  #yield(): boolean {
    if (this.#ticksLeft <= 0 || this.#elapsedMs >= SLOW_MS) {
      this.blocked(SLOW_MS, false);
      return this.#spinning = false;
    }
    this.#ticksLeft -= YIELD_TICKS;
    if (this.#rounds++ === 0) this.#startedAt = eventLoop.realNow();
    yieldCore();
    this.#elapsedMs = eventLoop.realNow() - this.#startedAt;
    return true;
  }

  /** A long spin is an investment, which the quick waits after it repay. */
  #succeeded(): void {
    if (this.#yields) this.blocked(this.#elapsedMs, true);
    else if (this.#elapsedMs > QUICK_MS) budgets.long.add(-this.#elapsedMs);
    else earn();
  }

  /** Code that is not compiled yet takes far longer than its ticks. */
  #hasTime(): boolean {
    const time = eventLoop.realNow();
    if (this.#rounds === ROUNDS_PER_READING) this.#startedAt = time;
    return (this.#elapsedMs = time - this.#startedAt) < this.#limitMs;
  }
}
