/**
 * One object's pending async calls in one direction. They are retried in call order, and only the
 * first is ever tried. An attempt either takes effect and settles its call, or changes nothing, so
 * a timeout or an abort, which comes between attempts, never loses a message.
 */

import { hasWaitAsync, now } from "../runtime/host.ts";
import { onAbort } from "./abort.ts";
import type { Backoff } from "./backoff.ts";
import { type Condition, MAX_PARK_MS } from "./condition.ts";
import type { Throttle } from "./throttle.ts";
import { timeoutError, type WaitOptions } from "./options.ts";
import { dueTurn } from "./turn.ts";

/** The longest delay that timers take. */
const MAX_TIMER_MS = 2 ** 31 - 1;
/** The longest pause between checks where `Atomics.waitAsync` is missing. */
const MAX_POLL_MS = 16;

/** What an attempt returns to be tried again later. */
export const PENDING: unique symbol = Symbol("pending");

type Timer = ReturnType<typeof setTimeout>;

/** A call that may have to wait. */
export interface Job<R> {
  readonly action: string;
  readonly options: WaitOptions | undefined;
  /** When the timeout began, if before this job. */
  readonly started?: number;
  attempt(): R | typeof PENDING;
  /** Cleans up after a failure, and returns what the call rejects with. */
  explain?(error: unknown): unknown;
}

/** A node in the list of pending calls. */
class Call {
  previous: Call = this;
  next: Call = this;
  timer: Timer | undefined;
  signal: AbortSignal | undefined;
  stopListening: (() => void) | undefined;
  job!: Job<unknown>;
  resolve!: (value: unknown) => void;
  reject!: (error: unknown) => void;
}

export class WaiterList {
  /** Whether any call is pending. */
  busy = false;
  readonly #conditions: readonly Condition[];
  readonly #backoff: Backoff;
  readonly #forMessage: boolean;
  readonly #throttle: Throttle | undefined;
  /** The list is a circle through this node. */
  readonly #calls = new Call();
  #attempting = false;
  /** Checks again if no wake-up comes, and keeps the process alive, which `waitAsync` does not. */
  #timer: Timer | undefined;
  #pollMs = 1;

  constructor(
    conditions: readonly Condition[],
    backoff: Backoff,
    forMessage: boolean,
    throttle?: Throttle,
  ) {
    this.#conditions = conditions;
    this.#backoff = backoff;
    this.#forMessage = forMessage;
    this.#throttle = throttle;
  }

  add<R>(job: Job<R>): Promise<R> {
    return new Promise((resolve, reject) => {
      const call = new Call();
      call.job = job;
      call.resolve = resolve as (value: unknown) => void;
      call.reject = reject;
      call.next = this.#calls;
      call.previous = this.#calls.previous;
      call.previous.next = this.#calls.previous = call;
      const first = !this.busy;
      this.busy = true;
      const { timeout, signal } = job.options ?? {};
      call.signal = signal;
      if (timeout === 0 && !this.advance()) this.#giveUp(call, timeoutError(job.action, 0));
      if (first && this.busy) this.#drive();
      if (call.next === call) return;
      if (timeout !== undefined && timeout !== Infinity) {
        this.#expire(call, timeout, (job.started ?? now()) + timeout);
      }
      if (signal !== undefined) {
        call.stopListening = onAbort(signal, () => this.#giveUp(call, signal.reason));
      }
    });
  }

  /** Finishes the calls that can be finished now. Returns whether none is left. */
  advance(): boolean {
    if (this.#attempting) return false; // A codec has called back into the channel.
    this.#attempting = true;
    while (this.busy) {
      const call = this.#calls.next;
      const { signal } = call;
      try {
        if (signal?.aborted) throw signal.reason; // Its listener may not have run yet.
        const result = call.job.attempt();
        if (result === PENDING) break;
        this.#settle(call, call.resolve, result);
      } catch (error) {
        this.#fail(call, error);
      }
    }
    this.#attempting = false;
    return !this.busy;
  }

  /** Sleeps if that is due, or else spins and then parks. */
  readonly #drive = (): void => {
    this.#pollMs = 1;
    if (this.advance()) return;
    if (this.#throttle?.isDue()) {
      this.#throttle.take().then(this.#drive);
      return;
    }
    this.#backoff.start(this.#forMessage);
    while (this.#backoff.pause()) if (this.advance()) return;
    this.#park();
  };

  readonly #park = (): void => {
    const tickets = this.#conditions.map((condition) => condition.arm());
    if (this.advance()) return;
    this.#conditions.forEach((condition, i) => condition.listen(tickets[i], this.#drive));
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.#park, this.#pollMs);
    this.#pollMs = Math.min(2 * this.#pollMs, hasWaitAsync() ? MAX_PARK_MS : MAX_POLL_MS);
  };

  #expire(call: Call, timeout: number, deadline: number): void {
    call.timer = setTimeout(() => {
      // Timers can fire a little early.
      if (now() < deadline) return this.#expire(call, timeout, deadline);
      this.advance();
      this.#giveUp(call, timeoutError(call.job.action, timeout));
    }, Math.min(Math.max(0, Math.ceil(deadline - now())), MAX_TIMER_MS));
  }

  #giveUp(call: Call, error: unknown): void {
    // An abort from inside the call's own codec comes too late: the attempt decides.
    if (call.next === call || this.#attempting && call === this.#calls.next) return;
    this.#fail(call, error);
    this.advance(); // The next message may be smaller, and fit.
  }

  #fail(call: Call, error: unknown): void {
    this.#settle(call, call.reject, call.job.explain ? call.job.explain(error) : error);
  }

  #settle(call: Call, settle: (outcome: unknown) => void, outcome: unknown): void {
    call.previous.next = call.next;
    call.next.previous = call.previous;
    call.next = call.previous = call;
    if (call.timer !== undefined) clearTimeout(call.timer);
    call.stopListening?.();
    this.busy = this.#calls.next !== this.#calls;
    if (!this.busy && this.#timer !== undefined) {
      clearTimeout(this.#timer);
      this.#timer = undefined;
      for (const condition of this.#conditions) condition.unlisten(this.#drive);
    }
    const due = dueTurn();
    if (due === undefined) settle(outcome);
    else due.then(() => settle(outcome));
  }
}
