/** What a task has as `this`. */

import type { SharedHeap } from "../../heap/shared_heap.ts";
import { IMPLICIT_NAMES } from "../protocol/functions.ts";
import type { HostCalls, UnknownHost } from "../protocol/types.ts";
import type { Job } from "./job.ts";

/**
 * What a task has as `this`, if it is a method or a `function`. `Host` is the type of the pool's `host`
 * option, and `Context` is what its `context` option returns.
 */
export interface TaskContext<Host = UnknownHost, Context = unknown> {
  /** Aborts when the call is aborted or times out. Its listeners run when the task awaits. */
  readonly signal: AbortSignal;
  /** Whether the call has been aborted. It is up to date in a loop that never yields. */
  readonly aborted: boolean;
  /** The task's name. */
  readonly name: string;
  /** A copy of what the pool's `context` function returned when the call was made. */
  readonly context: Context;
  /** An async function for each of the pool's `host` functions, which run on the pool's thread. */
  readonly host: HostCalls<Host>;
  /** The pool's `heap`, if it has one. */
  readonly heap: SharedHeap | undefined;
  /** Has this worker replaced. It finishes its calls and cleans up, and no call fails for it. */
  retire(): void;
  /** Carries the two types to the pool's options. Never present. */
  readonly types?: readonly [Host, Context];
}

/** The worker, as its tasks see it. */
export interface WorkerScope {
  readonly heap: SharedHeap | undefined;
  /** Reads what the caller has sent. It runs no code of the user's. */
  poll(): void;
  request(job: Job, name: string, args: unknown[]): Promise<unknown>;
  retire(): void;
}

export class Context implements TaskContext {
  readonly #scope: WorkerScope;
  readonly #job: Job;
  #controller: AbortController | undefined;
  #host: HostCalls<UnknownHost> | undefined;

  constructor(scope: WorkerScope, job: Job) {
    this.#scope = scope;
    this.#job = job;
  }

  get name(): string {
    return this.#job.name;
  }

  get context(): unknown {
    return this.#job.context;
  }

  get heap(): SharedHeap | undefined {
    return this.#scope.heap;
  }

  get aborted(): boolean {
    return this.#refresh();
  }

  get signal(): AbortSignal {
    if (this.#controller === undefined) {
      const controller = this.#controller = new AbortController();
      this.#job.onAbort = () => controller.abort();
    }
    this.#refresh();
    return this.#controller.signal;
  }

  get host(): HostCalls<UnknownHost> {
    return this.#host ??= new Proxy({}, {
      get: (_, name) =>
        typeof name !== "string" || IMPLICIT_NAMES.includes(name)
          ? undefined
          : (...args: unknown[]) => this.#scope.request(this.#job, name, args),
    });
  }

  get retire(): () => void {
    return () => this.#scope.retire();
  }

  #refresh(): boolean {
    const job = this.#job;
    if (!job.aborted) this.#scope.poll();
    if (job.aborted) this.#controller?.abort();
    return job.aborted;
  }
}

/** The task whose code is on the stack, before its first `await`. */
export const current: { task: TaskContext | undefined } = { task: undefined };

/**
 * Returns what the running task has as `this`, for an arrow function or the method of a class. Call it
 * before the task's first `await` or `yield`, and keep the result.
 *
 * @example
 * ```ts no-run
 * import { currentTask, serve } from "@lockfree/queues/pool";
 *
 * serve({ download: (url: string) => fetch(url, { signal: currentTask().signal }).then((r) => r.text()) });
 * ```
 */
export function currentTask<Host = UnknownHost, Context = unknown>(): TaskContext<Host, Context> {
  if (current.task !== undefined) return current.task as TaskContext<Host, Context>;
  throw new Error(
    "Cannot tell the current task: none is starting; call currentTask() in a task, before its " +
      "first await",
  );
}
