/** The errors of a pool. */

import type { WorkerSource } from "../../runtime/spawn.ts";

/**
 * What a call rejects with if its worker died, or was replaced, after it had begun the call. The task
 * may have done any part of its work. `cause` has the worker's own error, if there is one.
 */
export class WorkerCrashedError extends Error {
  /** Always `"WorkerCrashedError"`. */
  override readonly name = "WorkerCrashedError";
}

/** Why a worker is gone. `text` completes "its worker …". */
export interface Death {
  readonly text: string;
  readonly error?: unknown;
}

function causeOf({ error }: Death): ErrorOptions | undefined {
  return error === undefined ? undefined : { cause: error };
}

function named(name: string, message: string, options?: ErrorOptions): Error {
  return Object.assign(new Error(message, options), { name });
}

/** Makes one error for all calls of a task: a stack trace for each of a million would take seconds. */
export function byTask(make: (task: string) => Error): (call: { name: string }) => Error {
  const errors = new Map<string, Error>();
  return ({ name }) => errors.get(name) ?? errors.set(name, make(name)).get(name)!;
}

export function crashedError(task: string, death: Death): Error {
  return new WorkerCrashedError(`Cannot finish ${task}: its worker ${death.text}`, causeOf(death));
}

export function startError(task: string, source: WorkerSource, death: Death): Error {
  const isShown = typeof source !== "function" && source.protocol !== "data:";
  const message =
    `Cannot call ${task}: no worker could start${isShown ? ` from ${source}` : ""}; ` +
    `the last ${death.text}`;
  return named("WorkerStartError", message, causeOf(death));
}

export function closedError(action: string, state: "closed" | "terminated"): Error {
  return named("PoolClosedError", `Cannot ${action}: the pool has been ${state}`);
}

export function fullError(task: string, maxPending: number): Error {
  return named(
    "PoolFullError",
    `Cannot call ${task}: the pool is full, with a maxPending of ${maxPending}; await ready() first`,
  );
}
