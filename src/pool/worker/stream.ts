/** Sends what a generator task yields, at most a window ahead of its consumer. */

import { describe } from "../../checks.ts";
import { yieldBudget } from "../../waiting/yield_budget.ts";
import { ITEM, type PoolMemory, STREAM_WINDOW } from "../protocol/memory.ts";
import { YIELDED } from "../protocol/messages.ts";
import type { TaskContext } from "./context.ts";
import type { Outbox, Recipient } from "./outbox.ts";

export type StreamJob = Recipient & { readonly context: TaskContext };

/** The worker, as a stream sees it. */
export interface Streamer {
  readonly pool: PoolMemory;
  readonly outbox: Outbox;
  /** Resolves when the job has a place again, and is aborted or `mayGoOn`. */
  pause(job: StreamJob, mayGoOn: () => boolean): Promise<void>;
}

export function isGenerator(value: unknown): boolean {
  return /^\[object (Async)?Generator\]$/.test(Object.prototype.toString.call(value));
}

/** Resolves when the items have ended, or the call is aborted and the generator has returned. */
export async function streamItems(
  worker: Streamer,
  job: StreamJob,
  result: unknown,
): Promise<void> {
  const { pool, outbox } = worker;
  const { context, id } = job;
  const items = Object(await result);
  if (!(Symbol.asyncIterator in items || Symbol.iterator in items)) {
    throw new TypeError(
      `Cannot stream ${job.name}: it returned ${describe(await result)}; make it a generator`,
    );
  }
  let sent = 0;
  const mayGoOn = (): boolean =>
    outbox.isEmpty && (sent - pool.control(id) | 0) < STREAM_WINDOW * ITEM;
  for await (const item of items as AsyncIterable<unknown>) {
    if (context.aborted) return;
    outbox.send(job, YIELDED, item);
    sent = sent + ITEM | 0;
    if (!mayGoOn()) await worker.pause(job, mayGoOn);
    else if (yieldBudget.isSpent()) await yieldBudget.turn();
    if (context.aborted) return;
  }
}
