/** The typed front of a pool, and the checks of its arguments. */

import { checkChoice, checkCreated, checkInteger, ifPlain, refuseOptions } from "../../checks.ts";
import type { SharedHeap } from "../../heap/shared_heap.ts";
import { printAs } from "../../inspect.ts";
import {
  checkBlocking,
  checkWait,
  checkWaitOptions,
  type WaitOptions,
} from "../../waiting/options.ts";
import { yieldBudget } from "../../waiting/yield_budget.ts";
import { BLOCKING } from "../protocol/messages.ts";
import { unmarkWithin } from "../protocol/transfers.ts";
import type { Outcome } from "./call.ts";
import { callsOf, checkArguments, checkCall, run, stream, unlessRefused } from "./calls.ts";
import { Core } from "./core.ts";
import { START } from "./failures.ts";
import { checkSource, mapItems, Window } from "./map.ts";
import {
  type CallOptions,
  checkCallOptions,
  CLOSE_KEYS,
  type CloseOptions,
  MAP_KEYS,
  type MapOptions,
  type PoolOptions,
  type RunOptions,
  SESSION_KEYS,
  type SessionOptions,
  settingsOf,
  SYNC_KEYS,
  type SyncOptions,
} from "./options.ts";
import { frontOf, type PoolSession } from "./pool_session.ts";
import { OPEN, Session } from "./session.ts";
import type {
  Calls,
  ContextOf,
  HostOf,
  PoolStats,
  StreamArguments,
  TaskArguments,
  TaskInput,
  TaskItem,
  TaskName,
  TaskResult,
  UnknownTasks,
} from "./types.ts";

/**
 * Runs functions on other threads. `S` is the type of what the workers' `serve` returns.
 *
 * Every call settles exactly once. Arguments and results are copied as by the default codec, when
 * the call is made and when its task returns. If a worker dies, the calls that it had begun reject
 * with a {@linkcode WorkerCrashedError}, the others go on, and a new worker takes its place.
 *
 * @example
 * ```ts
 * // tasks.ts
 * import { serve } from "@lockfree/queues/pool";
 *
 * export const tasks = serve({ add: (a: number, b: number) => a + b });
 * ```
 *
 * ```ts
 * // main.ts
 * import { WorkerPool } from "@lockfree/queues/pool";
 * import { assertEquals } from "@std/assert";
 * import type { tasks } from "./tasks.ts";
 *
 * const pool = WorkerPool.create<typeof tasks>({ worker: new URL("./tasks.ts", import.meta.url) });
 * assertEquals(await pool.call.add(1, 2), 3);
 * await pool.close();
 * ```
 */
export class WorkerPool<S = UnknownTasks> implements AsyncDisposable {
  /** An async function for each task, as in `await pool.call.add(1, 2)`. */
  readonly call: Calls<S>;
  readonly #core: Core;

  static {
    printAs(this.prototype, (pool) => ["WorkerPool", #core in pool ? { ...pool.stats } : {}]);
  }

  private constructor(core: unknown) {
    checkCreated("WorkerPool", core instanceof Core);
    this.#core = core as Core;
    this.call = callsOf(this.#core) as Calls<S>;
  }

  /** Starts the workers. Calls can be made at once, and wait for them. */
  static create<S = UnknownTasks>(options: PoolOptions<HostOf<S>, ContextOf<S>>): WorkerPool<S> {
    return new WorkerPool(new Core(settingsOf(options as PoolOptions), options.data));
  }

  /** The heap whose blocks it carries, if it was created with one. */
  get heap(): SharedHeap | undefined {
    return this.#core.settings.heap;
  }

  /** How many workers and calls there are now. */
  get stats(): PoolStats {
    const { dispatcher, supervisor } = this.#core;
    dispatcher.sweep();
    const { size, done, running } = dispatcher;
    return { workers: supervisor.count, waiting: size - running, running, done };
  }

  /**
   * Like {@linkcode call}, with options.
   *
   * **Cancelling:** the call rejects at once. If it had not begun, it never does. If it had, its task
   * is told. A task that has not ended after `grace` has its worker replaced, once the other calls
   * in that have settled.
   */
  run<K extends TaskName<S>>(
    name: K,
    args: Readonly<TaskArguments<S, K>>,
    options?: RunOptions,
  ): Promise<TaskResult<S, K>> {
    return run(this.#core, name, args, options) as Promise<TaskResult<S, K>>;
  }

  /**
   * Blocks for the result, also of an async task. It throws on a page's main thread, and for a
   * result that only `postMessage` can carry. A blocked thread does not hear of a worker that runs out
   * of memory, so give it a `timeout` where that can happen.
   */
  runSync<K extends TaskName<S>>(
    name: K,
    args: Readonly<TaskArguments<S, K>>,
    options?: SyncOptions,
  ): TaskResult<S, K> {
    const core = this.#core;
    let outcome: unknown;
    let failed = false;
    core.block(unlessRefused(args, () => {
      const task = core.keyOf(name);
      checkBlocking("run", options, SYNC_KEYS);
      checkCallOptions("run", options);
      return core.start(task, checkArguments(`call ${name}`, args), BLOCKING, options, {
        resolve: (value) => void (outcome = value),
        reject: (error) => void ([outcome, failed] = [error, true]),
      });
    }));
    if (failed) throw outcome;
    return outcome as TaskResult<S, K>;
  }

  /**
   * Calls the task with each item of `source`, and yields the results in order. It reads the source
   * only a bounded way ahead. The first failure ends the loop, after the results before it.
   *
   * **Cancelling:** as for {@linkcode run}. Leaving the loop withdraws the calls that wait, and tells
   * the tasks that run, but replaces no worker.
   */
  map<K extends TaskName<S>>(
    name: K,
    source: Iterable<TaskInput<S, K>> | AsyncIterable<TaskInput<S, K>>,
    options?: MapOptions,
  ): AsyncIterableIterator<TaskResult<S, K>> {
    const core = this.#core;
    const task = core.keyOf(name);
    const action = `map ${name}`;
    checkSource(action, source);
    if (!options?.signal?.aborted) checkCall(action, options, MAP_KEYS);
    const { max, concurrency } = core.settings;
    const { ahead = Math.max(32, 4 * max * concurrency), signal } = options ?? {};
    const { packer } = core;
    const window = new Window(
      options?.ahead === undefined ? 2 * max * concurrency : ahead,
      checkInteger(action, "ahead", ahead, 1, 2 ** 31 - 1),
    );
    return mapItems(source, {
      window,
      discard: packer.discard,
      signal,
      ready: (hasWaited) => core.wait(hasWaited),
      start(item) {
        let outcome!: Outcome;
        const result = new Promise<TaskResult<S, K>>((resolve, reject) => {
          const onResult = (value: unknown): void => {
            window.noteResult(packer.lastBytes);
            resolve(value as TaskResult<S, K>);
          };
          outcome = { resolve: onResult, reject };
        });
        const call = core.start(task, [item], 0, options, outcome);
        window.noteItem(core.lastArgumentBytes);
        return { result, abandon: () => core.abandon(call) };
      },
    });
  }

  /**
   * Yields what a generator task yields. The call is made when the first item is asked for. The task
   * runs at most 32 items ahead. While it waits there, a call that could run nowhere else passes it.
   *
   * **Cancelling:** as for {@linkcode run}. Leaving the loop tells the task, and runs its `finally` at
   * its next `yield`. It waits up to `grace` for that, and replaces no worker.
   */
  stream<K extends TaskName<S>>(
    name: K,
    args: Readonly<StreamArguments<S, K>>,
    options?: CallOptions,
  ): AsyncIterableIterator<TaskItem<S, K>> {
    return stream(this.#core, name, args, options);
  }

  /**
   * Sets a worker aside, once its calls have ended, for calls that belong together, as those of a
   * transaction do. All other calls for that worker wait until the session is closed.
   */
  async session(options?: SessionOptions): Promise<PoolSession<S>> {
    try {
      checkCall(OPEN, options, SESSION_KEYS);
      return frontOf(this.#core, await Session.open(this.#core, options));
    } catch (error) {
      return await yieldBudget.rejectedLate(error);
    }
  }

  /**
   * Runs the task once on every worker that there is now, ahead of the calls that wait. When all have
   * ended, it resolves to their results or rejects with the first failure.
   *
   * **Cancelling:** as for {@linkcode run}, on each worker.
   */
  async each<K extends TaskName<S>>(
    name: K,
    args: Readonly<TaskArguments<S, K>>,
    options?: WaitOptions,
  ): Promise<TaskResult<S, K>[]> {
    let results: Promise<unknown>[];
    try {
      const task = this.#core.keyOf(name);
      const action = `call ${name}`;
      checkWait(action, ifPlain(options));
      results = this.#core.each(task, checkArguments(action, args), ifPlain(options));
    } catch (error) {
      unmarkWithin(args);
      return await yieldBudget.rejectedLate(error);
    }
    const outcomes = await Promise.allSettled(results);
    const failure = outcomes.find(({ status }) => status === "rejected");
    if (failure !== undefined) {
      this.#core.packer.discard(outcomes.filter((each) => each !== failure));
    }
    return await Promise.all(results) as TaskResult<S, K>[];
  }

  /**
   * Resolves when the pool's first workers, and at least one, are serving. It rejects with the cause if
   * they cannot start.
   */
  started(options?: WaitOptions): Promise<void> {
    try {
      checkWait(START, options);
      return this.#core.started(options);
    } catch (error) {
      return yieldBudget.rejectedLate(error);
    }
  }

  /** Resolves when `maxPending` would let a call in. Call the task then, with no `await` in between. */
  ready(options?: WaitOptions): Promise<void> {
    try {
      checkWait("take a call", ifPlain(options));
      return this.#core.ready(ifPlain(options));
    } catch (error) {
      return yieldBudget.rejectedLate(error);
    }
  }

  /**
   * Refuses new calls, finishes the accepted ones, and lets each worker clean up. It rejects, with the
   * workers stopped, if a clean-up has thrown. A stream that nobody reads for three seconds is aborted.
   *
   * **Cancelling:** at the timeout or the abort it terminates the pool, and rejects.
   */
  close(options?: CloseOptions): Promise<void> {
    if (options === undefined || ifPlain(options) === undefined) return this.#core.close();
    try {
      checkWaitOptions("close the pool", options, CLOSE_KEYS);
      checkChoice("close the pool", "waiting", options.waiting ?? "finish", ["finish", "reject"]);
      return this.#core.closeBy(options);
    } catch (error) {
      return yieldBudget.rejectedLate(error);
    }
  }

  /** Rejects every call, and stops the workers without their clean-up. */
  terminate(): Promise<void>;
  async terminate(options?: unknown): Promise<void> {
    refuseOptions("terminate", options);
    await this.#core.terminate();
  }

  /** The same as {@linkcode close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
