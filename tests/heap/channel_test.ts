import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { codecs, SharedChannel, SharedHeap } from "../../mod.ts";
import { runtime } from "../../support/runtime.ts";
import { create, fussy, range, testEach } from "../support/channels.ts";
import { test } from "../support/test.ts";

const WORKER = new URL("./worker.ts", import.meta.url);
const newHeap = () => SharedHeap.create({ maxBytes: 2 ** 20 });

/** `body` gets a maker of channels on one heap, which must be empty again at its end. */
function blockTest(name, body, algorithms) {
  testEach(name, async (create, context) => {
    const heap = newHeap();
    await body(
      (capacity, more) => create(capacity, codecs.value(), { heap, ...more }),
      heap,
      context,
    );
    assertEquals(heap.usage().blocks, 0);
  }, algorithms);
}

blockTest("a block stands anywhere in a value, and moves with it", (create, heap) => {
  const channel = create(1);
  const other = SharedChannel.attach(structuredClone(channel.handle));
  assert(channel.heap === heap && other.heap.usage().blocks === 0);
  for (const padding of [0, 1000, 20_001]) {
    const [a, b] = [heap.tryAllocate(10), heap.tryAllocate(20)];
    const { bytes } = a;
    const error = new Error("with one", { cause: b });
    channel.trySend({ padding: new Uint8Array(padding), a, map: new Map([[a, [b]]]), error });
    assertThrows(() => a.bytes, TypeError, "has been sent");
    a.close();
    const got = other.tryReceive();
    bytes[0] = 7;
    assert(got.map.get(got.a)[0] === got.error.cause);
    assertEquals([got.a.bytes[0], got.error.cause.byteLength], [7, 20]);
    got.a.close();
    got.error.cause.close();
  }
});

blockTest("a block goes with its value or not at all", async (create, heap) => {
  const channel = create(1, { maxMessageBytes: 1000 });
  const [block, second] = [heap.tryAllocate(8), heap.tryAllocate(8)];
  const isBack = () => assertEquals([block.bytes.length, second.bytes.length], [8, 8]);
  assertThrows(() => channel.trySend([block, () => {}]), TypeError);
  assertThrows(() => channel.trySend([block, "x".repeat(1000)]), RangeError);
  channel.trySend("full");
  assertEquals([channel.trySend(block), channel.trySendMany([block, second])], [false, 0]);
  assertThrows(() => channel.sendSync(block, { timeout: 1 }), Error, "timed out");
  assertThrows(() => channel.sendManySync([block, second], { timeout: 1 }), Error, "timed out");
  isBack();
  const batch = channel.sendMany([block, second], { timeout: 5 });
  assertEquals([block.closed, second.closed], [true, true]);
  await assertRejects(() => batch, Error, "timed out");
  isBack();
  const sends = [channel.send(block), channel.send(second)];
  second.close();
  const third = heap.tryAllocate(8);
  assertEquals([channel.trySend(third), third.closed], [false, false]);
  channel.close();
  await Promise.all(sends.map((send) => assertRejects(() => send, Error, "closed")));
  assertThrows(() => channel.trySend(block), Error, "closed");
  assertEquals([block.closed, second.closed, heap.usage().blocks], [false, true, 2]);
  block.close();
  third.close();
});

blockTest(
  "blocks pass between threads in order, in a heap that fills",
  async (create, heap, { thread }) => {
    const [out, back] = [create(2), create(2)];
    const done = (await thread(WORKER)).call("increment", out.handle, back.handle);
    const sending = (async () => {
      for (const n of range(200)) {
        const block = await heap.allocate(n % 2 ? 400_000 : 100);
        block.bytes.fill(n);
        await out.send({ n, block });
      }
      out.close();
    })();
    let count = 0;
    for await (const { n, block } of back) {
      assertEquals([n, block.bytes[0], block.bytes.at(-1)], [count++, n + 1, n + 1]);
      block.close();
    }
    await Promise.all([done, sending]);
    assertEquals(count, 200);
  },
  ["mpmc", "spsc"],
);

blockTest("clear drops what a channel holds, with its blocks", (create, heap) => {
  const channel = create(4);
  channel.trySendMany([heap.tryAllocate(1), 2, [new Uint8Array(9000), heap.tryAllocate(1)]]);
  assertEquals([channel.clear(), channel.size, channel.clear(), channel.dropped], [3, 0, 0, 0]);
  channel.trySend("next");
  assertEquals(SharedChannel.attach(channel.handle).tryReceive(), "next");
});

testEach("clear runs no codec of the user's", (create) => {
  const [custom, numbers] = [create(2, fussy), create(2, codecs.int32)];
  for (const channel of [custom, numbers]) channel.trySendMany([66, 300]);
  assertEquals([custom.clear(), numbers.clear()], [2, 2]);
});

blockTest("a forced send frees the blocks of what it drops", (create, heap) => {
  const channel = create(2, { maxMessageBytes: 40_000, byteBudget: 40_000 });
  for (const length of [0, 0, 0, 9000, 0, 0, 30_000, 30_000, 0, 500]) {
    channel.forceSend([new Uint8Array(length), heap.tryAllocate(1)]);
    assertEquals(heap.usage().blocks, channel.size);
  }
  assertEquals(channel.clear() + channel.dropped, 10);
}, ["mpmc"]);

test("a closed block, a foreign one and one without a heap are refused with their paths", () => {
  const [heap, other] = [newHeap(), newHeap()];
  const channel = SharedChannel.create({ capacity: 1, heap });
  const [block, closed, foreign] = [heap, heap, other].map((it) => it.tryAllocate(1));
  closed.close();
  assertThrows(
    () => channel.trySend({ block, a: [closed] }),
    TypeError,
    "a[0] is a SharedBlock that has been closed",
  );
  assertThrows(
    () => channel.trySend({ block, b: foreign }),
    TypeError,
    "b is a SharedBlock of another heap",
  );
  assertThrows(() => create(1).trySend({ c: block }), TypeError, "c is a SharedBlock, which only");
  assertThrows(() => create(1, codecs.json()).trySend({ block }), TypeError, "SharedBlock");
  assertThrows(
    () => create(1, undefined, { heap, algorithm: "spsc" }).forceSend(block),
    TypeError,
    "mpmc",
  );
  assertEquals([block.closed, foreign.closed], [false, false]);
  block.close();
  foreign.close();
  assertThrows(() => create(1, undefined, { heap: heap.handle }), TypeError, "attach the handle");
  for (const wrong of [undefined, other.handle]) {
    assertThrows(() => SharedChannel.attach({ ...channel.handle, heap: wrong }), TypeError, "heap");
  }
});

test("a lease covers all of its thread's blocks, however they came", async ({ thread }) => {
  const heap = newHeap();
  const channel = SharedChannel.create({ capacity: 1, heap });
  const [lease, worker, mine] = [heap.lease(), await thread(WORKER), heap.tryAllocate(5)];
  channel.trySend(heap.tryAllocate(100));
  await worker.call("hoard", lease.handle, channel.handle);
  assertEquals(heap.usage().blocks, 4);
  // Elsewhere the worker may still run, but it is idle and touches none of them.
  if (runtime === "node") await worker.terminate();
  lease.revoke({ exited: true });
  assertEquals(heap.usage(), { blocks: 1, usedBytes: 5 });
  mine.close();
});
