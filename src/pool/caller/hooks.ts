/**
 * Runs the user's functions on the pool's thread. They may use the pool, so they never run in the
 * middle of one of its steps, but in a microtask or between the steps of a blocking call.
 */

import { type AsyncContext, NO_CONTEXT, withContextCapture } from "../../runtime/async_context.ts";
import { afterMicrotasks, eventLoop } from "../../runtime/event_loop.ts";
import { isThenable } from "../protocol/functions.ts";
import type { Call } from "./call.ts";
import type { Settings } from "./options.ts";

/** A task that has begun has run for at least this long, whatever the clock's resolution. */
const MIN_RUN_MS = 0.001;

export class Hooks {
  /** Returns the async context in which it is called. */
  capture: () => AsyncContext = () => NO_CONTEXT;
  readonly #settings: Settings;
  /** That of the pool's creation, so that no hook sees that of some other call. */
  #context = NO_CONTEXT;
  #queue: (() => void)[] = [];
  #next = 0;
  #scheduled = false;

  constructor(settings: Settings) {
    this.#settings = settings;
    if ((settings.host ?? settings.onSettled ?? settings.onWorkerError) === undefined) return;
    withContextCapture((capture) => {
      this.capture = capture;
      this.#context = capture();
    });
  }

  /** `step` must not throw. */
  defer(step: () => void): void {
    this.#queue.push(step);
    if (this.#scheduled) return;
    this.#scheduled = true;
    afterMicrotasks(this.#runLater);
  }

  /** Returns whether there was anything to run. */
  runDeferred(): boolean {
    if (this.#queue.length === 0) return false;
    this.#context.runInAsyncScope(this.#runAll, this);
    return true;
  }

  /** `read` brings the call's times up to date. */
  settled(call: Call, ran: boolean, failed: boolean, outcome: unknown, read: () => void): void {
    const { onSettled } = this.#settings;
    if (onSettled === undefined) return;
    const terms = call.terms!;
    const endedAt = terms.endedAt || eventLoop.realNow();
    this.defer(() => {
      if (ran && !terms.beganAt) read();
      const beganAt = Math.min(terms.beganAt || endedAt, endedAt);
      this.#call("onSettled", onSettled, {
        name: call.name,
        waitMs: beganAt - terms.madeAt,
        runMs: ran || terms.beganAt ? Math.max(endedAt - beganAt, MIN_RUN_MS) : 0,
        failed,
        error: failed ? outcome : undefined,
      });
    });
  }

  /** Returns false if there is no hook. */
  workerFailed(error: Error): boolean {
    const { onWorkerError } = this.#settings;
    if (onWorkerError === undefined) return false;
    this.defer(() => this.#call("onWorkerError", onWorkerError, error));
    return true;
  }

  /** For what nobody else has been told. */
  print(error: unknown): void {
    this.defer(() => console.error(error));
  }

  readonly #runLater = (): void => {
    this.#scheduled = false;
    this.runDeferred();
  };

  /** A step may make a blocking call, which goes on from the next. */
  #runAll(): void {
    while (this.#next < this.#queue.length) this.#queue[this.#next++]();
    this.#queue = [];
    this.#next = 0;
  }

  #call<A>(name: string, hook: (argument: A) => unknown, argument: A): void {
    try {
      const result = hook(argument);
      if (isThenable(result)) result.then(undefined, (error) => reportThrow(name, error));
    } catch (error) {
      reportThrow(name, error);
    }
  }
}

function reportThrow(hook: string, error: unknown): void {
  console.error(`A pool's ${hook} has thrown:`, error);
}
