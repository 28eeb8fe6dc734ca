/** A worker handles an uncaught error, and later serves a blocking call. */

import { WorkerPool } from "../../../src/pool/mod.ts";
import { startWorker } from "../../../support/threads.ts";

const url = new URL("../workers/server.ts", import.meta.url);
for (const worker of [url, () => startWorker(url)]) {
  const pool = WorkerPool.create({ worker, size: 1 });
  const before = await pool.call.identity();
  await pool.call.handles();
  while ((await pool.call.notes()).length === 0);
  console.log(String(pool.runSync("later", [400], { timeout: 30_000 }) === before));
  await pool.terminate();
}
