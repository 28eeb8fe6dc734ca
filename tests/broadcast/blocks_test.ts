import { assertEquals, assertRejects } from "@std/assert";
import { SharedHeap, Subscription } from "../../mod.ts";
import { drain, range } from "../support/channels.ts";
import { test } from "../support/test.ts";
import { create, LOSSLESS, WORKER } from "./support.ts";

/** `body` gets a broadcast, a count of the blocks in use, and a maker of messages. */
function blockTest(name, capacity, history, body) {
  test(name, async (context) => {
    const heap = SharedHeap.create({ maxBytes: 2 ** 20 });
    const make = (n, padding = 0) => {
      const block = heap.allocateSync(50_000);
      block.bytes.fill(n % 251);
      return { n, block, padding: "x".repeat(padding) };
    };
    await body(create(capacity, { heap, history }), () => heap.usage().blocks, make, context);
    assertEquals(heap.usage().blocks, 0);
  });
}

const closeAll = (messages) => messages.forEach(({ block }) => block.close());

blockTest(
  "each subscriber has a reference of its own to one block",
  4,
  0,
  (broadcast, used, make) => {
    broadcast.trySend(make(0));
    assertEquals(used(), 0);
    const subscriptions = [
      broadcast.subscribe(),
      Subscription.attach(broadcast.subscribe().handle),
    ];
    for (const padding of [0, 10_000]) {
      const sent = make(7, padding);
      broadcast.trySend({ ...sent, again: sent.block });
      const [a, b] = subscriptions.map((subscription) => subscription.tryReceive());
      a.block.bytes[0] = 9;
      a.block.close();
      assertEquals([sent.block.closed, b.block.bytes[0], b.again === b.block, used()], [
        true,
        9,
        true,
        1,
      ]);
      b.block.close();
      assertEquals([used(), subscriptions[1].heap.usage().blocks], [0, 0]);
    }
  },
);

blockTest(
  "a message keeps its blocks for a reader or as history",
  3,
  1,
  (broadcast, used, make) => {
    const [stalled, reader] = [broadcast.subscribe(), broadcast.subscribe()];
    for (const n of range(10)) broadcast.trySend(make(n));
    closeAll(drain(reader));
    assertEquals(used(), 3);
    closeAll([stalled.tryReceive()]);
    assertEquals(used(), 2);
    stalled.close();
    broadcast.close();
    const late = drain(broadcast.subscribe());
    assertEquals([used(), late.map(({ block }) => block.bytes[0])], [1, [9]]);
    closeAll(late);
    assertEquals([used(), broadcast.clear()], [1, 1]);
  },
);

blockTest(
  "a refused send leaves its block with the sender",
  1,
  0,
  async (broadcast, used, make) => {
    const lossless = broadcast.subscribe(LOSSLESS);
    broadcast.trySend(make(1));
    const message = make(2);
    assertEquals(broadcast.trySend(message), false);
    await assertRejects(() => broadcast.send(message, { timeout: 1 }), Error, "timed out");
    const waiting = broadcast.send(message);
    broadcast.close();
    await assertRejects(() => waiting, Error, "closed");
    assertEquals([message.block.bytes[0], used()], [2, 2]);
    closeAll([message, ...lossless]);
  },
);

blockTest("workers share a stream of blocks", 4, 0, async (broadcast, _, make, { thread }) => {
  const subscriptions = [true, true, false].map((lossless) => broadcast.subscribe({ lossless }));
  const workers = await Promise.all(subscriptions.map(() => thread(WORKER)));
  const sums = workers.map((worker, i) => worker.call("sumBlocks", subscriptions[i].handle));
  for (const n of range(1000)) await broadcast.send(make(n));
  broadcast.close();
  assertEquals((await Promise.all(sums)).slice(0, 2), [499_500, 499_500]);
});
