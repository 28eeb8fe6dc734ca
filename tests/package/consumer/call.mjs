// Calls the worker that the argument names.

import process from "node:process";
import { WorkerPool } from "@lockfree/queues/pool";

const pool = WorkerPool.create({ worker: new URL(process.argv[2], import.meta.url), size: 1 });
console.log(String(await pool.call.add(1, 2)));
await pool.close();
