/** Counts the primes below two million in a pool, and kills a worker on the way. */

import { isMainThread, Worker } from "node:worker_threads";
import { serve, WorkerPool } from "../src/pool/mod.ts";

const tasks = {
  countPrimes(from: number, to: number): number {
    let count = 0;
    for (let n = Math.max(from, 2); n < to; n++) {
      let divisor = 2;
      while (divisor * divisor <= n && n % divisor !== 0) divisor++;
      if (divisor * divisor > n) count++;
    }
    return count;
  },
};

if (isMainThread) {
  let newest: Worker | undefined;
  await using pool = WorkerPool.create<typeof tasks>({
    worker: () => newest = new Worker(new URL(import.meta.url)),
    size: 2,
  });
  // Counting is safe to repeat, so a call whose worker dies may run again.
  const results = Array.from(
    { length: 100 },
    (_, i) => pool.run("countPrimes", [i * 20_000, (i + 1) * 20_000], { retries: 1 }),
  );
  await results[10];
  await newest?.terminate();
  console.log("Killed a worker.");
  const counts = await Promise.all(results);
  console.log(`${counts.length} results: ${counts.reduce((a, b) => a + b)} primes below 2,000,000`);
} else serve(tasks);
