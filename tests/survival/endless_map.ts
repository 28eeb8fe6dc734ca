/** Maps an endless source in a pool, under one long-lived signal, and watches the heap. */

import { assertEquals } from "@std/assert";
import { WorkerPool } from "../../src/pool/mod.ts";
import { heapBytes } from "../../support/heap.ts";
import { workerFile } from "../pool/support.ts";

/** Returns the megabytes of heap in use after each tenth of `count` results. */
export async function mapEndlessly(count) {
  function* items() {
    for (let id = 0;; id++) yield { id };
  }
  await using pool = WorkerPool.create({ worker: workerFile("tasks"), size: 1 });
  const options = { signal: new AbortController().signal, timeout: 60_000 };
  const heap = [];
  let next = 0;
  for await (const { id } of pool.map("echo", items(), options)) {
    assertEquals(id, next++);
    if (next % (count / 10) === 0 && heap.push(Math.round(heapBytes() / 1e5) / 10) === 10) break;
  }
  return heap;
}
