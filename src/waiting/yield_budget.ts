/**
 * Keeps a busy async loop from starving timers and I/O. Calls that succeed at once settle as
 * microtasks, which would never let the event loop turn. So a task is posted as a probe, and the
 * budget is *spent* once that has waited for a slice of time. A call then yields first and acts
 * afterwards, or acts at once and settles *late*, after the turn.
 */

import { afterMicrotasks, eventLoop } from "../runtime/event_loop.ts";
import { hasWaitAsync, waitAsyncFor } from "../runtime/host.ts";
import { tuning } from "./tuning.ts";

const SLICE_MS = 2;
/** No probe is posted this soon after a turn. */
const GRACE_MS = 1;
/** Ends a turn whose probe a test's fake timers have swallowed. */
const LOST_PROBE_MS = 10;

const [IDLE, PROBING, SPENT] = [0, 1, 2];

class YieldBudget {
  /** Counts the probes that have come back. */
  turns = 0;
  #state = IDLE;
  /** When the state last became `IDLE` or `PROBING`. */
  #since: number | undefined;
  #lastReading = 0;
  #callsPerReading = 1;
  #callsLeft = 1;
  #callbacks: (() => void)[] = [];
  /** Settles the calls whose outcome is fixed, but which wait for the turn. */
  #late: (() => void)[] = [];
  /** The promise of the last of those, if it has no value. Others share it, so that none pile up. */
  #lastLate: Promise<undefined> | undefined;

  isSpent(): boolean {
    if (--this.#callsLeft === 0) this.#readClock();
    return this.#state === SPENT;
  }

  /** Says that the event loop has just been idle, which spares light traffic its probes. */
  noteIdle(time: number): void {
    if (this.#state === IDLE) this.#since = time;
  }

  /** Calls back when the event loop has turned. The budget must be spent. */
  afterTurn(callback: () => void): void {
    this.#callbacks.push(callback);
  }

  /** The same as a promise. */
  turn(): Promise<void> {
    return new Promise((resolve) => this.afterTurn(resolve));
  }

  /** Settles a call then, in the order of such calls. */
  settleAfterTurn(settle: () => void): void {
    this.#late.push(settle);
    this.#lastLate = undefined;
  }

  /** Call this before a call settles, so that it overtakes no older one. */
  settleOlder(): void {
    if (this.#late.length === 0) return;
    const ready = this.#late;
    this.#late = [];
    this.#lastLate = undefined;
    for (const settle of ready) settle();
  }

  resolved<R>(value: R): Promise<R> {
    this.settleOlder();
    return Promise.resolve(value);
  }

  /** For a call that nobody can cancel, and so nobody can be misled about. It may wait for a turn. */
  resolvedLate<R>(value: R): Promise<R> {
    if (!this.isSpent()) return Promise.resolve(value);
    if (value === undefined && this.#lastLate !== undefined) return this.#lastLate as Promise<R>;
    const promise = new Promise<R>((resolve) => this.settleAfterTurn(() => resolve(value)));
    if (value === undefined) this.#lastLate = promise as Promise<undefined>;
    return promise;
  }

  /** The same for a call that has failed without an effect. */
  rejectedLate(error: unknown): Promise<never> {
    if (!this.isSpent()) return Promise.reject(error);
    return new Promise((_, reject) => this.settleAfterTurn(() => reject(error)));
  }

  #readClock(): void {
    const time = eventLoop.now();
    this.#callsLeft = this.#callsPerReading = time - this.#lastReading > GRACE_MS / 2
      ? 1
      : Math.min(2 * this.#callsPerReading, tuning.callsPerReading);
    this.#lastReading = time;
    // A test's fake clock can go back.
    const elapsed = Math.abs(time - (this.#since ??= time));
    if (this.#state === IDLE && elapsed >= GRACE_MS) this.#postProbe(time);
    else if (this.#state === PROBING && elapsed >= SLICE_MS) {
      this.#state = SPENT;
      if (hasWaitAsync()) waitAsyncFor(LOST_PROBE_MS).then(this.#endOfTurn());
    }
  }

  #postProbe(time: number): void {
    this.#since = time;
    if (eventLoop.afterTurn(this.#endOfTurn())) this.#state = PROBING;
  }

  /** Returns what ends the present turn, and does nothing later on. */
  #endOfTurn(): () => void {
    const { turns } = this;
    return () => void (turns === this.turns && this.#turned());
  }

  #turned(): void {
    const wasSpent = this.#state === SPENT;
    this.turns++;
    this.#state = IDLE;
    this.#since = eventLoop.now();
    if (!wasSpent) return;
    this.#postProbe(this.#since); // The loop is likely to go on.
    this.settleOlder();
    const ready = this.#callbacks;
    this.#callbacks = [];
    for (const callback of ready) callback();
  }
}

export const yieldBudget: YieldBudget = new YieldBudget();

/**
 * For calls that had better not wait for a turn unless they are awaited in a loop. It takes them for
 * that if one comes when the budget is spent, and another after microtasks have run.
 */
export class LoopDetector {
  /** The turns in which it has seen a first call, and then microtasks. */
  #called = -1;
  #looping = -1;

  mustYield(): boolean {
    if (!yieldBudget.isSpent()) return false;
    const { turns } = yieldBudget;
    if (this.#called !== turns) {
      this.#called = turns;
      afterMicrotasks(() => this.#looping = turns);
    }
    return this.#looping === turns;
  }
}
