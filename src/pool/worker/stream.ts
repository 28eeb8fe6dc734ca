/** Sends what a generator task yields, at most a window ahead of its consumer. */

import { describe } from "../../checks.ts";
import { afterDueTurn, isTurnDue } from "../../waiting/turn.ts";
import { ITEM, STREAM_WINDOW } from "../protocol/memory.ts";
import { YIELDED } from "../protocol/messages.ts";
import type { Surroundings, TaskContext } from "./context.ts";
import type { Outbox, Recipient } from "./outbox.ts";

export function isGenerator(value: unknown): boolean {
  return /^\[object (Async)?Generator\]$/.test(Object.prototype.toString.call(value));
}

/** Resolves when the items have ended, or the call is aborted and the generator has returned. */
export async function streamItems(
  worker: Surroundings & { readonly outbox: Outbox },
  job: Recipient & { readonly context: TaskContext },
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
  const holds = (): boolean =>
    context.aborted || outbox.isEmpty && (sent - pool.control(id) | 0) < STREAM_WINDOW * ITEM;
  for await (const item of items as AsyncIterable<unknown>) {
    if (context.aborted) return;
    outbox.send(job, YIELDED, item);
    sent = sent + ITEM | 0;
    if (!holds()) await new Promise<void>((run) => worker.watch({ holds, run }));
    else if (isTurnDue()) await new Promise<void>(afterDueTurn);
    if (context.aborted) return;
  }
}
