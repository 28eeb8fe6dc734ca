// A pool by URL: a call, a blocking call, a death, and what tasks log just before the end.

import { isMainThread } from "node:worker_threads";
import process from "node:process";
import { serve, WorkerPool } from "@lockfree/queues/pool";

if (isMainThread) {
  const pool = WorkerPool.create({ worker: new URL(import.meta.url), size: 1 });
  const crash = await pool.call.exit().catch((error) => error.name);
  const words = [crash, await pool.call.add(1, 2), pool.runSync("add", [3, 4])];
  for (const word of words) await pool.call.log(String(word));
} else {
  serve({ add: (a, b) => a + b, exit: () => process.exit(1), log: (text) => console.log(text) });
}
