/** Never closes its pool. Its pending call must keep it alive, and its idle workers must not. */

import { WorkerPool } from "../../../src/pool/mod.ts";

const worker = new URL("../workers/tasks.ts", import.meta.url);
const pool = WorkerPool.create({ worker, size: { min: 1, max: 2 } });
WorkerPool.create({ worker, size: 1 });

pool.call.later("late", 300).then(async (value) => {
  console.log(value);
  await pool.stream("range", [1000]).next();
  for (const line of ["one", "two", "three"]) await pool.call.log(line);
});
