/** The experiment in Fober, Orlarey and Letz, "Optimised Lock-Free FIFO Queue", with Shann's array added. */

import type { Context } from "../context.ts";
import { interleave, type Runner, startThreads, stopThreads, summarize } from "../harness.ts";
import { ITEMS_PER_ROUND, QUEUES } from "../work/fober_task.ts";
import { createGate, race } from "../work/gate.ts";

/** The extra cost over Fober's queue that the paper reports, by queue and number of threads. */
const PAPER: Record<string, Record<number, string>> = {
  "Michael–Scott": { 1: "+84%", 7: "+48%" },
  "two locks": { 2: "+15%", 7: "+553%" },
  "one lock": { 7: "+1440%" },
};

/** Its value is the elapsed nanoseconds for each dequeue and enqueue, over all threads. */
async function taskRunner(name: string, threadCount: number): Promise<Runner<number>> {
  const items = Array.from({ length: ITEMS_PER_ROUND * threadCount }, (_, i) => i);
  const queue = QUEUES[name].create({ capacity: 64 });
  for (const item of items) queue.tryEnqueue(item);
  const threads = await startThreads(threadCount);
  for (const thread of threads) await thread.call("openTask", name, queue.handle);
  return {
    step: 100,
    async run(rounds): Promise<{ ms: number; value: number }> {
      const gate = createGate();
      const { ms } = await race(
        gate,
        threads.map((thread) => thread.call("runTask", gate, rounds)),
      );
      const found = items.map(() => queue.tryDequeue()!);
      if (queue.size !== 0 || found.sort((a, b) => a - b).join() !== items.join()) {
        throw new Error(`${name} lost or doubled an item`);
      }
      for (const item of items) queue.tryEnqueue(item);
      return { ms, value: ms * 1e6 / (rounds * items.length) };
    },
    stop: () => stopThreads(threads),
  };
}

export async function fober(context: Context): Promise<void> {
  const names = Object.keys(QUEUES);
  for (let threads = 1; threads <= 7; threads++) {
    const work = `${threads} thread${threads > 1 ? "s" : ""}`;
    context.progress(work);
    const runners: Runner<number>[] = [];
    for (const name of names) runners.push(await taskRunner(name, threads));
    const costs = (await interleave(runners, context.settings)).map(summarize);
    context.report(costs.map((cost, i) => {
      const extra = Math.round(100 * (cost.median / costs[0].median - 1));
      const paper = PAPER[names[i]]?.[threads];
      const note = `${extra < 0 ? "" : "+"}${extra}%${paper ? ` (paper ${paper})` : ""}`;
      return { work, contender: names[i], unit: "ns", ...cost, ...i > 0 && { note } };
    }));
  }
}
