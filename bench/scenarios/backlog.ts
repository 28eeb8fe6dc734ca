/** What a pool's call costs when very many wait. */

import { heapBytes } from "../../support/heap.ts";
import { WorkerPool } from "../../src/pool/mod.ts";
import type { Context } from "../context.ts";
import { interleave, summarize, timeRows, workerFile } from "../harness.ts";
import type { tasks } from "../pool_worker.ts";
import { openOwn } from "../work/pools.ts";
import { small } from "../work/requests.ts";
import { portRunner } from "../work/awaited_trips.ts";
import { asking, inBursts } from "./pool.ts";

const worker = workerFile("pool_worker");

/** The heap that a waiting call takes, its promise included. */
async function bytesPerCall(count: number): Promise<number> {
  const pool = WorkerPool.create<typeof tasks>({ worker, size: 1 });
  // Until the worker has started nothing runs, and then the first call outlasts the rest.
  const calls: Promise<unknown>[] = [pool.call.compute(count / 100 + 500)];
  const before = heapBytes();
  for (let id = 0; id < count; id++) calls.push(pool.call.answer(small.make(id)));
  const bytes = heapBytes() - before;
  if (pool.stats.waiting < count) throw new Error("The calls have not all waited");
  await Promise.all([Promise.allSettled(calls), pool.terminate()]);
  return bytes / count;
}

export async function backlog(context: Context): Promise<void> {
  const contenders = ["postMessage", "WorkerPool"];
  for (const count of [10_000, 100_000, 1_000_000]) {
    const work = `a call among ${count.toLocaleString("en-US")}`;
    context.progress(work);
    const style = inBursts(count);
    const runners = [await portRunner(style), asking(style)(openOwn(worker, 1))];
    const repeats = Math.min(context.settings.repeats, 3e6 / count);
    context.report([
      ...timeRows(
        work,
        "µs",
        contenders,
        await interleave(runners, { ...context.settings, repeats }),
      ),
      {
        work: `${work} that wait`,
        contender: contenders[1],
        unit: "B",
        ...summarize([await bytesPerCall(count)]),
      },
    ]);
  }
}
