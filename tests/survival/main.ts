/** The long runs of `npm run verify`, on the runtime that runs this: `JOB COUNT [SEED]`. */

import { assert } from "@std/assert";
import process from "node:process";
import { runtime } from "../../support/runtime.ts";
import { checkModel } from "../channel/model.ts";
import { checkPoolModel } from "../pool/model.ts";
import { killBroadcasters } from "./broadcast_kills.ts";
import { cancelCalls } from "./cancels.ts";
import { mapEndlessly } from "./endless_map.ts";
import { killHolders } from "./heap_kills.ts";
import { killWorkers } from "./kills.ts";
import { killPoolWorkers } from "./pool_kills.ts";
import { FLAT_HEAP_BYTES, soak } from "./soak.ts";

/** What a collector's heap may swing by. A leak of one byte a message would pass it. */
const FLAT_MB = 48;
/** After a collection. A leak of one word a call would pass it. */
const FLAT_HEAP_MB = 4;

const [job, count] = [process.argv[2], Number(process.argv[3])];
if (job === "kills") {
  const { delivered, missing, heldBytes } = await killWorkers(count, Date.now());
  console.log(
    `${runtime}: ${count} workers killed, ${delivered} messages delivered, ` +
      `${missing} died with their receivers, ${(heldBytes / 2 ** 20).toFixed(1)} MiB held`,
  );
} else if (job === "pool") {
  const { resolved, crashed, repeats, before, after, rates } = await killPoolWorkers(
    count,
    Date.now(),
    true,
  );
  console.log(
    `${runtime}: ${count} workers killed, ${resolved} calls resolved, ${crashed} rejected, ` +
      `${repeats} run again as asked; room for ${before} calls and then ${after}, ` +
      `${rates[0]} a second beside a new pool's ${rates[1]}`,
  );
  assert(after === before, "the queue has lost room");
} else if (job === "heap") {
  const { passed, leaked, roomFor } = await killHolders(count, Date.now());
  console.log(
    `${runtime}: ${count} workers killed holding blocks, ${passed} blocks passed, ${leaked} leaked; ` +
      `the heap then had room for ${roomFor}`,
  );
} else if (job === "broadcast") {
  const { delivered, leaked } = await killBroadcasters(count, Date.now());
  console.log(
    `${runtime}: ${count} senders and subscribers killed, ${delivered} messages delivered, ` +
      `${leaked} blocks leaked`,
  );
} else if (job === "model") {
  await checkModel(count, 2);
  console.log(`${runtime}: ${count} random programs`);
} else if (job === "pool-model") {
  const outcomes = await checkPoolModel(count, Number(process.argv[4] ?? 100));
  console.log(`${runtime}: ${count} random pools, whose calls ended ${JSON.stringify(outcomes)}`);
} else if (job === "cancels" || job === "map") {
  const heap = await (job === "map" ? mapEndlessly : cancelCalls)(count);
  console.log(
    `${runtime}: ${count} calls of each kind, heap MB after each tenth: ${heap.join(" ")}`,
  );
  assert(heap.at(-1) - heap[1] < FLAT_HEAP_MB, "the heap grew");
} else {
  const { resident, heapGrowth } = await soak(count);
  console.log(
    `${runtime}: ${count} messages, resident MB after each twentieth: ${resident.join(" ")}`,
  );
  const growth = Math.min(...resident.slice(-4)) - Math.max(...resident.slice(0, 4));
  assert(growth < FLAT_MB, `memory grew by ${growth} MB`);
  assert(Math.max(...heapGrowth) < FLAT_HEAP_BYTES, `the heaps grew by ${heapGrowth} bytes`);
}
