/** Streams messages through one channel for a long time, and watches the memory. */

import { assert } from "@std/assert";
import process from "node:process";
import { codecs, SharedChannel } from "../../mod.ts";
import { Thread } from "../../support/threads.ts";
import { range } from "../support/channels.ts";

const WORKER = new URL("./soak_worker.ts", import.meta.url);
const ROUNDS = 20;

/** By its end the workers' code has been optimised. */
const WARM_ROUND = 4;
/** For each worker. In a soak of 400,000 messages, a leak of one word a message would pass it. */
export const FLAT_HEAP_BYTES = 800_000;

/**
 * Two senders and two receivers. Returns the resident megabytes after each twentieth, and the bytes
 * by which each worker's live objects have grown since it was warm.
 */
export async function soak(messages) {
  const channel = SharedChannel.create({ capacity: 4096, codec: codecs.pooledBytes });
  const threads = await Promise.all(range(4).map(() => Thread.start(WORKER)));
  const count = messages / ROUNDS / 2;
  const resident = [];
  const heaps = () => Promise.all(threads.map((thread) => thread.call("heapBytes")));
  let warm;
  try {
    for (let round = 0; round < ROUNDS; round++) {
      const sums = await Promise.all(
        threads.map((thread, i) =>
          thread.call(i < 2 ? "send" : "receive", channel.handle, count, i)
        ),
      );
      assert(sums[2] + sums[3] === count * (count - 1), "a message is lost or doubled");
      assert(channel.size === 0 && channel.memoryUsage().heldBytes === 0, "the channel leaks");
      resident.push(Math.round(process.memoryUsage().rss / 1e6));
      if (round === WARM_ROUND) warm = await heaps();
    }
    return { resident, heapGrowth: (await heaps()).map((bytes, i) => bytes - warm[i]) };
  } finally {
    await Promise.all(threads.map((thread) => thread.terminate()));
  }
}
