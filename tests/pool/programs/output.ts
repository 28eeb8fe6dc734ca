/** Ends in the way that its argument names, just after a task has printed or gone wrong. */

import process from "node:process";
import { WorkerPool } from "../../../src/pool/mod.ts";
import { startWorker } from "../../../support/threads.ts";

const way = process.argv[2];
const url = new URL("../workers/prints.ts", import.meta.url);
const missing = new URL("../workers/missing.ts", import.meta.url);
const worker = way === "close-own"
  ? () => startWorker(url)
  : way.startsWith("missing")
  ? missing
  : url;
const pool = WorkerPool.create({ worker, size: 1 });

if (way === "exit") {
  await pool.call.lines();
  process.exit(0);
} else if (way.startsWith("close")) await pool.call.logs();
else if (way === "missing-told") await pool.call.lines().catch(() => {});
else {
  const printed = new Promise((resolve) => {
    console.error = (error) => resolve(console.log(error.name, error.message));
  });
  const alive = setInterval(() => {}, 1000);
  if (way === "death") await pool.call.forgets();
  await printed;
  clearInterval(alive);
}
await pool.close();
