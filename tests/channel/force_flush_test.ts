import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { ChannelClosedError, codecs, SharedChannel } from "../../mod.ts";
import {
  ALGORITHMS,
  create,
  drain,
  range,
  testEach,
  testEachTransport,
} from "../support/channels.ts";
import { sleep, test } from "../support/test.ts";

test("forceSend keeps the newest messages and counts the rest", () => {
  for (
    const [codec, make] of [[codecs.int32, (i) => i], [
      codecs.value(),
      (i) => ({ text: "x".repeat(i * 100) }),
    ]]
  ) {
    for (const capacity of [1, 3]) {
      const channel = create(capacity, codec);
      for (let i = 0; i < 100; i++) channel.forceSend(make(i));
      assertThrows(() => channel.forceSend(undefined), TypeError);
      channel.close();
      assertThrows(() => channel.forceSend(make(0)), ChannelClosedError);
      assertEquals(SharedChannel.attach(channel.handle).dropped, 100 - capacity);
      assertEquals(drain(channel), range(capacity, 100 - capacity).map(make));
      assertEquals(channel.memoryUsage().heldBytes, 0);
    }
  }
});

test("forceSend drops as many messages as the byte budget needs", () => {
  const channel = create(10, codecs.bytes, { maxMessageBytes: 12_288, byteBudget: 16_384 });
  for (const size of [10, 4096, 4096, 20, 4096, 12_288]) channel.forceSend(new Uint8Array(size));
  assertEquals([drain(channel).map(({ length }) => length), channel.dropped], [
    [20, 4096, 12_288],
    3,
  ]);
});

testEach("forceSend is refused", (create) => {
  const channel = create(1);
  assertThrows(() => channel.forceSend(1), TypeError, 'use "mpmc"');
  assertEquals([channel.size, channel.dropped], [0, 0]);
}, ALGORITHMS.filter((name) => name !== "mpmc"));

testEachTransport(
  "flush waits for what was sent before it, pending sends included, and no more",
  async (create) => {
    const channel = create(2);
    await channel.flush();
    const sends = [1, 2, 3].map((value) => channel.send(value));
    let flushed = false;
    const flush = channel.flush().then(() => flushed = true);
    sends.push(channel.send(4));
    assertEquals([await channel.receive(), await channel.receive()], [1, 2]);
    await Promise.all(sends);
    await sleep(5);
    assertEquals([flushed, channel.tryReceive()], [false, 3]);
    await flush;
    assertEquals(channel.size, 1);
  },
);

test("flush ends on a timeout, an abort or a failure, but waits through a plain close", async () => {
  const [failed, closed] = [create(1), create(1)];
  for (const channel of [failed, closed]) channel.trySend(1);
  assertEquals(assertThrows(() => failed.flushSync({ timeout: 2 })).name, "TimeoutError");
  assertEquals((await assertRejects(() => failed.flush({ timeout: 2 }))).name, "TimeoutError");
  assertEquals(
    await assertRejects(() => failed.flush({ signal: AbortSignal.abort("stop") })),
    "stop",
  );
  const flushes = [failed.flush(), closed.flush()];
  failed.close("writer died");
  closed.close();
  await assertRejects(() => flushes[0], ChannelClosedError, "writer died");
  closed.tryReceive();
  await flushes[1];
});

test("flushSync returns once a worker has taken everything", async ({ thread }) => {
  const channel = create(1000);
  const worker = await thread(new URL("./worker.ts", import.meta.url));
  channel.trySendMany(range(1000));
  const received = worker.call("consume", channel.handle);
  channel.flushSync({ timeout: 30_000 });
  assertEquals(channel.size, 0);
  channel.close();
  assertEquals((await received).length, 1000);
});

test("a flush does not wait for what a later flush waits for", async () => {
  const channel = create(1);
  const sends = [channel.send(1), channel.send(2)];
  const first = channel.flush();
  assertEquals([channel.tryReceive(), channel.trySend(3), channel.tryReceive()], [1, false, 2]);
  channel.trySend(3);
  const second = channel.flush();
  await Promise.all([first, ...sends]);
  assertEquals(channel.tryReceive(), 3);
  await second;
});

test("forceSend goes ahead of sends that wait for room, and they are not lost", async () => {
  const channel = create(1);
  const sends = [channel.send(1), channel.send(2)];
  channel.forceSend(3);
  assertEquals([await channel.receive(), await channel.receive(), channel.dropped], [3, 2, 1]);
  await Promise.all(sends);
});
