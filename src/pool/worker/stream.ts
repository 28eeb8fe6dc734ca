/** Sends what a generator task yields, at most a window ahead of its reader. */

import { describe } from "../../checks.ts";
import { yieldBudget } from "../../waiting/yield_budget.ts";
import { isThenable } from "../protocol/functions.ts";
import type { PoolMemory } from "../protocol/memory.ts";
import { YIELDED } from "../protocol/messages.ts";
import type { TaskContext } from "./context.ts";
import type { Job } from "./job.ts";
import type { Permits } from "./permits.ts";
import type { Results } from "./results.ts";

/** The worker, as a stream sees it. */
export interface Streamer {
  readonly pool: PoolMemory;
  readonly results: Results;
  readonly permits: Permits;
  /** Says that the job waits for its caller, until `permits.resume`. */
  wait(job: Job): void;
  /** Returns nothing if every record has been sent, or else a promise for that. */
  flushed(): Promise<void> | undefined;
}

export function isGenerator(value: unknown): boolean {
  return /^\[object (Async)?Generator\]$/.test(Object.prototype.toString.call(value));
}

/**
 * Resolves when the items have ended, or the call is aborted and the generator has returned. It takes
 * a generator's first step at once.
 */
export async function streamItems(
  worker: Streamer,
  job: Job,
  task: TaskContext,
  result: unknown,
): Promise<void> {
  const { pool: { sizes }, results, permits } = worker;
  if (isThenable(result)) result = await result;
  const items = Object(result);
  if (!(Symbol.asyncIterator in items || Symbol.iterator in items)) {
    throw new TypeError(
      `Cannot stream ${job.name}: it returned ${describe(result)}; make it a generator`,
    );
  }
  let credit = sizes.streamWindow;
  let goOn: (() => void) | undefined;
  job.onCredit = () => {
    credit += sizes.creditItems;
    if (goOn !== undefined) permits.resume(job, goOn);
    goOn = undefined;
  };
  for await (const item of items as AsyncIterable<unknown>) {
    if (task.aborted) return results.discard(item);
    try {
      results.send(job, YIELDED, item);
    } catch (error) {
      results.discard(item);
      throw error;
    }
    credit--;
    const wait = worker.flushed() ?? (yieldBudget.isSpent() ? yieldBudget.turn() : undefined);
    if (wait !== undefined) await wait;
    if (credit === 0) {
      worker.wait(job);
      await new Promise<void>((resolve) => goOn = resolve);
    }
    if (task.aborted) return;
  }
}
