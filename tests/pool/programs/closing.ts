/** What a task has logged must not be lost to the close that follows. */

import { WorkerPool } from "../../../src/pool/mod.ts";

const pool = WorkerPool.create({
  worker: new URL("../workers/tasks.ts", import.meta.url),
  size: 1,
});
for (let i = 0; i < 200; i++) pool.call.log(String(i));
await pool.close();
