/** A call's `timeout`, which counts from the call, and its `runTimeout`, from each start of its task. */

import { type Cancel, eventLoop } from "../../runtime/event_loop.ts";
import { startTimeout } from "../../waiting/deadline.ts";
import { timeoutError } from "../../waiting/options.ts";
import { BLOCKING } from "../protocol/messages.ts";
import { type Call, ENDED, POSTING, type TimeLimits } from "./call.ts";

/** The pool, as a call's timers see it. */
export interface Timed {
  collect(): void;
  abort(call: Call, reason: unknown): void;
}

class Limits implements TimeLimits {
  readonly #pool: Timed;
  readonly #call: Call;
  readonly #timeout: number;
  readonly #runTimeout: number;
  #callDeadline: number;
  #runDeadline = Infinity;
  readonly #stopCallTimer: Cancel | undefined;
  #stopRunTimer: Cancel | undefined;

  constructor(pool: Timed, call: Call, timeout: number, runTimeout: number) {
    this.#pool = pool;
    this.#call = call;
    this.#timeout = timeout;
    this.#runTimeout = runTimeout;
    this.#callDeadline = timeout === Infinity ? timeout : eventLoop.realNow() + timeout;
    this.#stopCallTimer = this.#startTimer(timeout, false);
  }

  get deadline(): number {
    return Math.min(this.#callDeadline, this.#runDeadline);
  }

  onRun(time: number): void {
    if (this.#runTimeout === Infinity) return;
    this.#stopRunTimer?.();
    this.#runDeadline = time + this.#runTimeout || Infinity;
    this.#stopRunTimer = this.#startTimer(this.#runDeadline - eventLoop.realNow(), true);
  }

  expire(ofRun: boolean = this.#runDeadline < this.#callDeadline): void {
    const call = this.#call;
    if (ofRun) this.#runDeadline = Infinity;
    else this.#callDeadline = Infinity;
    this.#pool.collect(); // Its result may have been there for long, while this thread was busy.
    if (call.state === POSTING || call.state === ENDED) return;
    const error = timeoutError(`finish ${call.name}`, ofRun ? this.#runTimeout : this.#timeout);
    error.message += ofRun ? " of running (runTimeout)" : ", its wait for a worker included";
    this.#pool.abort(call, error);
  }

  stop(): void {
    this.#stopCallTimer?.();
    this.#stopRunTimer?.();
  }

  #startTimer(ms: number, ofRun: boolean): Cancel | undefined {
    if (ms === Infinity || this.#call.flags & BLOCKING) return undefined;
    return startTimeout(Math.max(0, ms), () => this.expire(ofRun));
  }
}

export function limitTime(pool: Timed, call: Call, timeout: number, runTimeout: number): void {
  const limits = call.extend().limits = new Limits(pool, call, timeout, runTimeout);
  call.whenEnded(() => limits.stop());
}
