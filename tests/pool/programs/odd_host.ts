/** The pool's thread has no `Atomics.waitAsync`. */

import { WorkerPool } from "../../../src/pool/mod.ts";

delete Atomics.waitAsync;
const pool = WorkerPool.create({
  worker: new URL("../workers/tasks.ts", import.meta.url),
  size: 1,
});
console.log(await pool.call.later("late", 20));
await pool.close();
