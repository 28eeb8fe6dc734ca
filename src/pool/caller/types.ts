/** From the type of a worker's tasks to the types of its calls. */

import type { Arrived, Sendable, Served, UnknownHost } from "../protocol/types.ts";

/** The tasks behind the type of what `serve` returns. */
export type TasksOf<S> = S extends Served<infer T> ? T : S;

/** The names of the tasks. */
export type TaskName<S> =
  & {
    [K in keyof TasksOf<S>]-?: TasksOf<S>[K] extends (...args: never) => unknown ? K : never;
  }[keyof TasksOf<S>]
  & string;

/** The arguments of a task. */
export type TaskArguments<S, K> = K extends keyof TasksOf<S>
  ? TasksOf<S>[K] extends (...args: infer A) => unknown ? Sendable<A> : never
  : never;

/** What `map` can give a task: its first argument, unless it needs a second. */
export type TaskInput<S, K> = [first: never] extends TaskArguments<S, K> ? TaskArguments<S, K>[0]
  : [] extends TaskArguments<S, K> ? unknown
  : never;

/** What a task's call resolves to. */
export type TaskResult<S, K> = K extends keyof TasksOf<S>
  ? TasksOf<S>[K] extends (...args: never) => infer R ? Arrived<Awaited<R>> : never
  : never;

/** What a generator task yields. */
export type TaskItem<S, K> = unknown extends TaskResult<S, K> ? unknown
  : TaskResult<S, K> extends AsyncIterable<infer I> | Iterable<infer I> ? Arrived<Awaited<I>>
  : never;

/**
 * The arguments of a task for `stream`. If it has no items, no argument fits.
 * @internal
 */
export type StreamArguments<S, K> = unknown extends TaskResult<S, K> ? TaskArguments<S, K>
  : [TaskResult<S, K>] extends [never] ? TaskArguments<S, K>
  : [Extract<TaskResult<S, K>, AsyncIterable<unknown> | Iterable<unknown>>] extends [never]
    ? [mistake: "This task is no generator: call it with run"] & { readonly notAStream: K }
  : TaskArguments<S, K>;

/** What the tasks that have a typed `this` expect of it, each as the parameter of a function. */
type Expected<S, Key extends 0 | 1> = {
  [K in keyof TasksOf<S>]-?: ThisParameterType<TasksOf<S>[K]> extends { readonly types?: infer T }
    ? T extends readonly [unknown, unknown] ? (expected: T[Key]) => void : never
    : never;
}[keyof TasksOf<S>];

/** What meets all of those. */
type Meeting<F, Default> = [F] extends [never] ? Default
  : [F] extends [(expected: infer T) => void] ? T
  : Default;

/** What the tasks need as the option `host`. */
export type HostOf<S> = Meeting<Exclude<Expected<S, 0>, (expected: UnknownHost) => void>, object>;

/** What they need the option `context` to return. */
export type ContextOf<S> = Meeting<Expected<S, 1>, unknown>;

/** An async function for each task. */
export type Calls<S> = {
  readonly [K in TaskName<S>]: (...args: TaskArguments<S, K>) => Promise<TaskResult<S, K>>;
};

/** The tasks of a pool that has no type argument. */
export type UnknownTasks = Record<string, (...args: unknown[]) => unknown>;

/** What a pool is doing. */
export interface PoolStats {
  /** Those that take calls, or are starting. */
  workers: number;
  /** Calls that no worker has begun. */
  waiting: number;
  /** Calls that a worker has begun and not ended. One that was aborted counts until its task stops. */
  running: number;
  /** Accepted calls that have settled, in any way. */
  done: number;
}
