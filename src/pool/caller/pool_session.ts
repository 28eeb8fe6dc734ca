/** The typed front of a session. */

import { refuseOptions } from "../../checks.ts";
import { callsOf, run, stream } from "./calls.ts";
import type { Core } from "./core.ts";
import type { CallOptions, RunOptions } from "./options.ts";
import type { Session } from "./session.ts";
import type {
  Calls,
  StreamArguments,
  TaskArguments,
  TaskItem,
  TaskName,
  TaskResult,
  UnknownTasks,
} from "./types.ts";

/**
 * A session has chosen its worker, and its calls cannot be repeated on another.
 * @internal
 */
type InSession<O> = Omit<O, "key" | "priority" | "retries">;

/**
 * One of a pool's workers, set aside for one caller. Its calls run there one at a time, in order. If
 * the worker is lost, every later call rejects with a {@linkcode WorkerCrashedError}.
 */
export interface PoolSession<S = UnknownTasks> extends AsyncDisposable, Disposable {
  /** An async function for each task. */
  readonly call: Calls<S>;
  /** As {@linkcode WorkerPool.run}. */
  run<K extends TaskName<S>>(
    name: K,
    args: Readonly<TaskArguments<S, K>>,
    options?: InSession<RunOptions>,
  ): Promise<TaskResult<S, K>>;
  /** As {@linkcode WorkerPool.stream}. While its task waits for its reader, later calls pass it. */
  stream<K extends TaskName<S>>(
    name: K,
    args: Readonly<StreamArguments<S, K>>,
    options?: InSession<CallOptions>,
  ): AsyncIterableIterator<TaskItem<S, K>>;
  /** Refuses new calls, finishes the accepted ones, and gives the worker back. */
  close(): Promise<void>;
}

export function frontOf<S>(core: Core, session: Session): PoolSession<S> {
  return {
    call: callsOf(core, session) as Calls<S>,
    run: (name, args, options) => run(core, name, args, options, session) as Promise<never>,
    stream: (name, args, options) => stream(core, name, args, options, session),
    async close(options?: unknown): Promise<void> {
      refuseOptions("close the session", options);
      await session.close();
    },
    [Symbol.asyncDispose]: () => session.close(),
    [Symbol.dispose]: () => void session.close(),
  };
}
