/**
 * The worker's half of a pool.
 *
 * @module
 */

import { checkFunction, checkOptions, ifPlain } from "../../checks.ts";
import { withContextCapture } from "../../runtime/async_context.ts";
import { withParent } from "../../runtime/own_worker.ts";
import { mark } from "../protocol/transfers.ts";
import type { Served } from "../protocol/types.ts";
import type { TaskContext } from "./context.ts";
import { checkTasks, Service } from "./service.ts";

export { currentTask, type TaskContext } from "./context.ts";

/** Options of {@linkcode serve}. */
export interface ServeOptions {
  /**
   * Wraps every task, and returns what `run()` does: the task's result, or a promise. For a stream that
   * is a promise of its end. Give `task` a type, as a task's `this` has, to type its `context`.
   */
  around?(task: TaskContext<unknown>, run: () => unknown): unknown;
}

let serving = false;

/**
 * In a worker of a {@linkcode WorkerPool}: runs `setUp` with the pool's `data`, and then serves the
 * tasks that it returns. Export the result, and give its type to the pool.
 */
export function serve<T extends object, D = unknown>(
  setUp: (data: D) => (T & ThisType<TaskContext>) | Promise<T & ThisType<TaskContext>>,
  options?: ServeOptions,
): Served<T>;
/**
 * In a worker of a {@linkcode WorkerPool}: lets the pool call the functions of `tasks`. Export the
 * result, and give its type to the pool. A `[Symbol.asyncDispose]` or `[Symbol.dispose]` among them
 * runs when the worker is closed or retired.
 */
export function serve<T extends object>(
  tasks: T & ThisType<TaskContext>,
  options?: ServeOptions,
): T;
export function serve(source: object, options?: ServeOptions): object {
  const isSetUp = typeof source === "function";
  if (!isSetUp) checkTasks(source);
  if (ifPlain(options) !== undefined) checkOptions("serve", options, ["around"]);
  const around = ifPlain(options)?.around;
  if (around !== undefined) checkFunction("serve", "around", around);
  if (serving) throw new Error("Cannot serve: this worker has called serve already");
  withParent((parent) => {
    if (parent === undefined) {
      throw new Error(
        "Cannot serve: this thread is not a worker; give the file's URL to WorkerPool.create, " +
          "and take its types with `import type`",
      );
    }
    withContextCapture((capture) => new Service(parent, { source, around, context: capture() }));
  });
  serving = true;
  return isSetUp ? { kind: "Served" } : source;
}

/**
 * Returns `value`, and has the listed buffers and ports moved instead of copied when they are next
 * sent: in a result, an item of a stream, or an argument.
 *
 * @example
 * ```ts no-run
 * import { serve, transfer } from "@lockfree/queues/pool";
 *
 * serve({ reverse: (pixels: Uint8Array) => transfer(pixels.reverse(), [pixels.buffer]) });
 * ```
 */
export function transfer<V>(value: V, list: readonly object[]): V {
  mark("transfer", list);
  return value;
}
