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
  /**
   * Absent for an uncaught error. Its set-up or its clean-up `"threw"`, or it was `"late"` to call
   * `serve`. The program has `"killed"` it, or the pool has `"stopped"` it.
   */
  readonly how?: "exited" | "threw" | "late" | "killed" | "stopped";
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

export function lostSessionError(task: string, death: Death): Error {
  const message = `Cannot call ${task}: the session's worker ${death.text}`;
  return new WorkerCrashedError(message, causeOf(death));
}

/** For `onWorkerError`. */
export function deathError(death: Death): Error {
  return new WorkerCrashedError(`A pool's worker ${death.text}`, causeOf(death));
}

function fromWhere(source: WorkerSource): string {
  return typeof source !== "function" && source.protocol !== "data:" ? ` from ${source}` : "";
}

export function startError(action: string, source: WorkerSource, death: Death): Error {
  const problem = `no worker could start${fromWhere(source)}; the last ${death.text}`;
  return named("WorkerStartError", `Cannot ${action}: ${problem}`, causeOf(death));
}

/** For `onWorkerError`. */
export function failedStartError(source: WorkerSource, death: Death): Error {
  const message = `A pool's worker could not start${fromWhere(source)}; it ${death.text}`;
  return named("WorkerStartError", message, causeOf(death));
}

export function closedError(action: string, state: "closed" | "terminated", what = "pool"): Error {
  return named("PoolClosedError", `Cannot ${action}: the ${what} has been ${state}`);
}

export function fullError(task: string, maxPending: number, what = "pool"): Error {
  const remedy = what === "pool" ? "await ready() first" : "await its calls first";
  const problem = `the ${what} is full, with a maxPending of ${maxPending}; ${remedy}`;
  return named("PoolFullError", `Cannot call ${task}: ${problem}`);
}
