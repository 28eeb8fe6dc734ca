/**
 * A typed worker pool: call a function on another thread, and survive that thread's death. Workers
 * call {@linkcode serve}, and {@linkcode WorkerPool} starts and calls them.
 *
 * @module
 */

export { WorkerCrashedError } from "./caller/errors.ts";
export type {
  CallOptions,
  CallReport,
  CloseOptions,
  MapOptions,
  PoolOptions,
  PoolSize,
  Priority,
  RoutingOptions,
  RunOptions,
  SessionOptions,
  SyncOptions,
  TaskOptions,
} from "./caller/options.ts";
export type { PoolSession } from "./caller/pool_session.ts";
export type {
  Calls,
  PoolStats,
  TaskArguments,
  TaskInput,
  TaskItem,
  TaskName,
  TaskResult,
  TasksOf,
  UnknownTasks,
} from "./caller/types.ts";
export { WorkerPool } from "./caller/worker_pool.ts";
export type { Served } from "./protocol/types.ts";
export type { TaskContext } from "./worker/context.ts";
export { currentTask, serve, type ServeOptions, transfer } from "./worker/serve.ts";
export type { PoolWorker } from "../runtime/spawn.ts";
export type { WorkerLike } from "../runtime/worker_events.ts";
export type { BlockingOptions } from "../waiting/options.ts";
