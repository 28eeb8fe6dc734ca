/**
 * An async call that has to wait: its promise, its timeout and its signal.
 *
 * An attempt either takes effect or changes nothing, and one that takes effect settles the call in
 * the same step. A timeout or an abort comes between attempts, and so finds that nothing happened.
 * The only code of the user's that runs inside an attempt is a codec's `read`.
 */

import { type Cancel, eventLoop } from "../runtime/event_loop.ts";
import { hasWaitAsync } from "../runtime/host.ts";
import { onAbort, startTimeout } from "./deadline.ts";
import { timeoutError, type WaitOptions } from "./options.ts";
import { LoopDetector, yieldBudget } from "./yield_budget.ts";

const settling = new LoopDetector();

function settle<V>(how: (value: V) => void, value: V, late: boolean): void {
  if (late) yieldBudget.settleAfterTurn(() => how(value));
  else how(value);
}

/** What an attempt returns to be tried again later. */
export const PENDING: unique symbol = Symbol("pending");
/** What an attempt returns to leave its list, while the call goes on waiting in another. */
export const LEAVE: unique symbol = Symbol("leave");

export type Attempt<V> = () => V | typeof PENDING | typeof LEAVE;

/** What a call does with the `V` of its last attempt. Every method runs outside the attempts. */
export interface CallSpec<V, R> {
  readonly action: string;
  readonly options: WaitOptions | undefined;
  /** When the timeout began, if before this call. */
  readonly started?: number;
  /** Whether it can be ended by other means than its signal and its timeout. */
  readonly withdrawable?: boolean;
  /** Runs before each attempt. */
  prepare?(): void;
  /** Runs after each that leaves the call pending. */
  report?(): void;
  /** Returns what the call resolves to, or throws what it rejects with. */
  finish(value: V): R;
  /** Cleans up after a failure, and returns what the call rejects with. It must not throw. */
  explain?(error: unknown): unknown;
}

/** A list, as its calls see it. */
export interface Queue {
  link(entry: Entry): void;
  unlink(entry: Entry): void;
  advance(): boolean;
  /** Hears that a call has given up. */
  retrySoon(): void;
  /** Waits for the first call, unless it does already. */
  wait(yieldFirst: boolean): void;
}

/** A call's place in one list. */
export class Entry {
  previous: Entry | undefined;
  next: Entry | undefined;
  linked = false;
  readonly call: PendingCall<unknown, unknown>;
  readonly list: Queue;
  readonly attempt: Attempt<unknown>;

  constructor(call: PendingCall<unknown, unknown>, list: Queue, attempt: Attempt<unknown>) {
    this.call = call;
    this.list = list;
    this.attempt = attempt;
  }
}

export class PendingCall<V, R> {
  readonly promise: Promise<R>;
  attempting = false;
  settled = false;
  readonly #spec: CallSpec<V, R>;
  readonly #signal: AbortSignal | undefined;
  readonly #timeout: number | undefined;
  readonly #entries: Entry[] = [];
  #resolve!: (result: R) => void;
  #reject!: (error: unknown) => void;
  #stopTimer: Cancel | undefined;
  #stopListening: Cancel | undefined;

  constructor(spec: CallSpec<V, R>) {
    this.#spec = spec;
    this.#signal = spec.options?.signal;
    this.#timeout = spec.options?.timeout;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  /** Takes the last place in a list. */
  join(list: Queue, attempt: Attempt<V>): this {
    const entry = new Entry(this as PendingCall<unknown, unknown>, list, attempt);
    this.#entries.push(entry);
    list.link(entry);
    return this;
  }

  /** Begins to wait, in the lists that it has joined. `yieldFirst` needs a spent yield budget. */
  start(yieldFirst: boolean = false): Promise<R> {
    const signal = this.#signal;
    const timeout = this.#timeout;
    if (signal?.aborted) this.#giveUp(signal.reason); // A getter of the value has aborted it.
    else if (timeout === 0 && !yieldBudget.isSpent()) this.#timeOut();
    else if (!eventLoop.hasTimers()) this.#checkHost();
    for (const { list } of this.#entries) if (!this.settled) list.wait(yieldFirst);
    if (this.settled) return this.promise;
    if (timeout === 0) yieldBudget.afterTurn(() => this.#timeOut());
    else if (timeout !== undefined) {
      this.#stopTimer = startTimeout(timeout, () => this.#timeOut(), this.#spec.started);
    }
    if (signal?.aborted) this.#giveUp(signal.reason);
    else if (signal !== undefined) {
      this.#stopListening = onAbort(signal, () => this.#giveUp(signal.reason));
    }
    return this.promise;
  }

  /** Tries the call, which is the first in the list of `entry`. Returns whether it has left that. */
  attempt(entry: Entry): boolean {
    if (this.attempting) return false; // A codec has called back into the channel.
    const spec = this.#spec;
    let value: unknown;
    try {
      spec.prepare?.();
      if (!entry.linked) return true;
      if (this.#signal?.aborted) throw this.#signal.reason; // Its listener may not have run yet.
      this.attempting = true;
      value = entry.attempt();
      this.attempting = false;
      if (value === PENDING) spec.report?.();
    } catch (error) {
      this.attempting = false;
      this.#fail(error);
      return true;
    }
    if (value === LEAVE) this.#leave(entry);
    else if (value !== PENDING) this.#succeed(value as V);
    return !entry.linked;
  }

  /** Ends the call without an effect, as if an attempt had returned `value`. */
  withdraw(value: V): void {
    if (this.settled || this.attempting) return;
    this.#succeed(value);
  }

  #leave(entry: Entry): void {
    entry.list.unlink(entry);
    const { list, linked } = this.#entries.at(-1)!;
    if (linked) list.wait(false); // The attempt may have joined that list.
  }

  #checkHost(): void {
    const timed = this.#timeout !== undefined && this.#timeout !== Infinity;
    if (!timed && hasWaitAsync()) return;
    this.#giveUp(
      new TypeError(`Cannot ${this.#spec.action}: this thread has no timers; use a try form`),
    );
  }

  #timeOut(): void {
    for (const { list } of this.#entries) if (!this.settled) list.advance();
    if (!this.settled) this.#giveUp(timeoutError(this.#spec.action, this.#timeout!));
  }

  #giveUp(error: unknown): void {
    // An abort from inside the call's own codec comes too late: the attempt decides.
    if (this.settled || this.attempting) return;
    this.#fail(error);
    for (const { list } of this.#entries) list.retrySoon();
  }

  #succeed(value: V): void {
    const mayWait = this.#signal === undefined && !this.#spec.withdrawable;
    const late = this.#end(mayWait);
    try {
      const result = this.#spec.finish(value);
      settle(this.#resolve, result, late);
    } catch (error) {
      settle(this.#reject, error, late);
    }
  }

  #fail(error: unknown): void {
    if (this.settled) return;
    const late = this.#end(true);
    settle(this.#reject, this.#spec.explain ? this.#spec.explain(error) : error, late);
  }

  /**
   * Returns whether its promise should wait for a turn. That keeps a loop from starving the event
   * loop by ending its own calls, and is safe where no caller can take the wait for a lack of effect.
   */
  #end(mayWait: boolean): boolean {
    this.settled = true;
    for (const entry of this.#entries) entry.list.unlink(entry);
    this.#stopTimer?.();
    this.#stopListening?.();
    if (mayWait && settling.mustYield()) return true;
    yieldBudget.settleOlder();
    return false;
  }
}
