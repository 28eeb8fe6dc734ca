// A page for Vite to build. It ends by putting what it saw into its title.

import { WorkerPool } from "@lockfree/queues/pool";

const pool = WorkerPool.create({
  worker: () => new Worker(new URL("./tasks.js", import.meta.url), { type: "module" }),
});
const missing = WorkerPool.create({ worker: `${location.origin}/missing.js`, size: 1 });
const failures = [pool.call.exit(), missing.call.add()].map((call) => call.catch(String));
Promise.all([...failures, pool.call.add(1, 2)]).then((seen) => document.title = seen.join(" | "));
