/** Kills workers that send to a broadcast and read it, beside a lossless subscription that survives. */

import { assert, assertEquals } from "@std/assert";
import { SharedBroadcast, SharedHeap } from "../../mod.ts";
import { Thread } from "../../support/threads.ts";
import { seededRandom, until } from "../support/test.ts";
import { checkMessage } from "./broadcast_messages.ts";
import { kill } from "./heap_kills.ts";

/** The block of a message that it was sending or dropping, and one of a message that it was reading. */
const LEAKS_PER_DEATH = 2;

export async function killBroadcasters(count, seed) {
  const random = seededRandom(seed);
  const heap = SharedHeap.create({ maxBytes: 16 * 2 ** 20 });
  const broadcast = SharedBroadcast.create({ capacity: 16, heap });
  const words = () => new Int32Array(new SharedArrayBuffer(4 * count));
  const ledger = { doomed: words(), stopped: words(), rounds: words() };
  const received = words();
  const survivor = broadcast.subscribe({ lossless: true });
  const stalled = broadcast.subscribe();
  let next = 0;
  let failure;
  const reading = (async () => {
    const last = new Map();
    for await (const message of survivor) {
      checkMessage(message, last, true);
      received[message.id]++;
    }
  })().catch((error) => failure ??= error);
  await Promise.all([0, 1].map(async () => {
    for (let id; (id = next++) < count && failure === undefined;) {
      const thread = await Thread.start(new URL("./broadcast_kill_worker.ts", import.meta.url));
      const lease = heap.lease();
      const subscription = broadcast.subscribe({ lossless: random() < 0.5 });
      thread.call("victim", lease.handle, subscription.handle, ledger, id)
        .catch((error) => failure ??= error);
      await until(() => Atomics.load(ledger.rounds, id) > 20 || failure);
      if (failure === undefined) await kill(thread, ledger, id, Math.ceil(300 * random()));
      else await thread.terminate();
      subscription.close();
      lease.revoke({ exited: true });
    }
  }));
  broadcast.close();
  await reading;
  if (failure !== undefined) throw failure;
  // A sender may have died between a send and its note of it.
  received.forEach((got, id) => assert([0, 1].includes(got - ledger.rounds[id]), `sender ${id}`));
  const delivered = received.reduce((sum, got) => sum + got, 0);
  let kept = 0;
  for (let message; (message = stalled.tryReceive()); kept++) checkMessage(message, new Map());
  assertEquals([survivor.missed, kept + stalled.missed], [0, delivered]);
  const leaked = heap.usage().blocks;
  assert(leaked <= LEAKS_PER_DEATH * count, `${leaked} blocks have leaked`);
  return { delivered, leaked };
}
