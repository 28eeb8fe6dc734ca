// A share of what `npm run verify` does at length.

import { assert, assertEquals, assertThrows } from "@std/assert";
import { codecs, SharedChannel } from "../../mod.ts";
import { create, drain, fussy, MANY_TO_MANY, testEach } from "../support/channels.ts";
import { test, until } from "../support/test.ts";
import { killBroadcasters } from "./broadcast_kills.ts";
import { killHolders } from "./heap_kills.ts";
import { killWorkers } from "./kills.ts";
import { FLAT_HEAP_BYTES, soak } from "./soak.ts";

test("survivors of killed workers see nothing doubled, torn or out of order", async () => {
  assert((await killWorkers(16, 1)).delivered > 0);
});

test("workers that die holding blocks leak at most one each", async () => {
  assert((await killHolders(8, 1)).passed > 0);
});

test("a subscription misses nothing while other subscribers and senders are killed", async () => {
  assert((await killBroadcasters(4, 1)).delivered > 0);
});

test("a sender that dies half-way through a message blocks nobody, and its cache of cells shows as held", async ({ thread }) => {
  const channel = create(2, fussy);
  const worker = await thread(new URL("./stuck_worker.ts", import.meta.url));
  const entered = new Int32Array(new SharedArrayBuffer(4));
  worker.call("stickInSend", channel.handle, entered);
  await until(() => Atomics.load(entered, 0));
  await worker.terminate();
  const other = SharedChannel.attach(channel.handle, fussy);
  assertEquals([other.trySendMany([2, 3]), drain(other)], [1, [1, 2]]);
  assertEquals(channel.memoryUsage().heldBytes, 2 * 320);
});

testEach(
  "thousands of senders that stop inside a call leave a small channel its capacity",
  (create, { algorithm }) => {
    const channel = create(1, codecs.bytes);
    const real = {
      compareExchange: Atomics.compareExchange,
      exchange: Atomics.exchange,
      store: Atomics.store,
    };
    const message = new Uint8Array(100);
    // A sender's first atomic write takes memory for its message. None follows, as if it had died there.
    let holds = false;
    for (const [name, step] of Object.entries(real)) {
      Atomics[name] = (...args) => {
        if (holds) throw new Error("stopped");
        const found = step(...args);
        holds = found !== -1; // That is a cache which another holds.
        return found;
      };
    }
    try {
      for (let i = 0; i < 4000; i++, holds = false) {
        assertThrows(() => SharedChannel.attach(channel.handle).trySend(message), Error, "stopped");
      }
    } finally {
      Object.assign(Atomics, real);
    }
    const { heldBytes } = channel.memoryUsage();
    assert(heldBytes > 3900 * 4096 && heldBytes <= 4000 * 4096, `${algorithm}: ${heldBytes} bytes`);
    for (const size of [0, 100, 2 ** 20]) {
      const messages = [new Uint8Array(size).fill(1), message];
      assertEquals([channel.trySendMany(messages), drain(channel)], [1, [messages[0]]]);
    }
  },
  MANY_TO_MANY,
);

test("a short soak loses and leaks nothing", async () => {
  // Resident memory swings too much for so short a run.
  const { heapGrowth } = await soak(400_000);
  assert(Math.max(...heapGrowth) < FLAT_HEAP_BYTES, `The heaps grew by ${heapGrowth} bytes`);
});
