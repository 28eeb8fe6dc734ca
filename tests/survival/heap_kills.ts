/** Kills workers at random moments while they hold blocks, and checks what the heap is left with. */

import { assert } from "@std/assert";
import { SharedChannel, SharedHeap } from "../../mod.ts";
import { runtime } from "../../support/runtime.ts";
import { Thread } from "../../support/threads.ts";
import { seededRandom, until } from "../support/test.ts";

const HEAP_BYTES = 128 * 2 ** 20;
const MAX_BLOCK_BYTES = 32 * 1024;
/** Each message here has one block. */
const LEAKS_PER_DEATH = 1;

/** Node's promise, and Bun's event, come when the thread has stopped. */
export async function kill({ worker }, ledger, id, steps) {
  if (runtime === "deno") {
    Atomics.store(ledger.doomed, id, steps);
    await until(() => Atomics.load(ledger.stopped, id));
  }
  const closed = runtime === "bun" && new Promise((done) => worker.addEventListener("close", done));
  await Promise.all([worker.terminate(), closed]);
}

export async function killHolders(count, seed) {
  const random = seededRandom(seed);
  const heap = SharedHeap.create({ maxBytes: HEAP_BYTES });
  const channel = SharedChannel.create({ capacity: 2, heap });
  const words = () => new Int32Array(new SharedArrayBuffer(4 * count));
  const ledger = { doomed: words(), stopped: words(), rounds: words() };
  let next = 0;
  let failure;
  await Promise.all([0, 1].map(async () => {
    for (let id; (id = next++) < count && failure === undefined;) {
      const thread = await Thread.start(new URL("./heap_kill_worker.ts", import.meta.url));
      const lease = heap.lease();
      thread.call("victim", lease.handle, channel.handle, ledger, id, MAX_BLOCK_BYTES)
        .catch((error) => failure ??= error);
      await until(() => Atomics.load(ledger.rounds, id) > 20 || failure);
      if (failure === undefined) await kill(thread, ledger, id, Math.ceil(200 * random()));
      else await thread.terminate();
      lease.revoke({ exited: true });
    }
  }));
  if (failure !== undefined) throw failure;
  channel.clear();
  const leaked = heap.usage().blocks;
  assert(leaked <= LEAKS_PER_DEATH * count, `${leaked} blocks have leaked`);
  // A leak may not show in the usage. Each lies within one of these places.
  const blocks = [];
  for (let block; (block = heap.tryAllocate(MAX_BLOCK_BYTES));) blocks.push(block);
  for (const block of blocks) block.close();
  const places = HEAP_BYTES / MAX_BLOCK_BYTES;
  assert(places - blocks.length <= LEAKS_PER_DEATH * count, `Room for ${blocks.length} blocks`);
  const passed = ledger.rounds.reduce((sum, rounds) => sum + rounds, 0);
  return { passed, leaked, roomFor: `${blocks.length} of ${places}` };
}
