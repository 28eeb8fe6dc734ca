import { assertEquals, assertRejects } from "@std/assert";
import { ChannelClosedError, codecs } from "../../mod.ts";
import { create, drain, range, testEachTransport } from "../support/channels.ts";
import { sleep, test, until } from "../support/test.ts";

function counting(count, onPull = () => {}) {
  let next = 0;
  return new ReadableStream({
    pull(controller) {
      onPull();
      if (next === count) controller.close();
      else controller.enqueue(next++);
    },
  }, { highWaterMark: 0 });
}

testEachTransport(
  "a stream piped through a channel arrives whole, and closes it",
  async (create) => {
    const channel = create(3);
    const piped = counting(500).pipeTo(channel.writable());
    assertEquals(await Array.fromAsync(channel.readable()), range(500));
    await piped;
  },
);

test("a full channel holds its source back, and an idle reader takes nothing", async () => {
  const channel = create(4);
  let pulls = 0;
  const piped = counting(100, () => pulls++).pipeTo(channel.writable());
  const readable = channel.readable();
  await until(() => pulls >= 5);
  await sleep(20);
  assertEquals([channel.size, pulls <= 6], [4, true]);
  await readable.cancel("enough");
  await assertRejects(() => piped, ChannelClosedError, "enough");
  assertEquals(drain(channel), range(4));
});

test("a source's error reaches the reader after the messages before it", async () => {
  const channel = create(4);
  const writer = channel.writable().getWriter();
  await writer.write(1);
  await writer.abort(new Error("socket reset"));
  const reader = channel.readable().getReader();
  assertEquals((await reader.read()).value, 1);
  await assertRejects(() => reader.read(), ChannelClosedError, "socket reset");
});

test("an abort ends a write that is waiting for room", async () => {
  const channel = create(1);
  const writer = channel.writable().getWriter();
  await writer.write(1);
  const waiting = assertRejects(() => writer.write(2));
  await sleep(1);
  await writer.abort("stop").catch(() => {});
  await waiting;
  assertEquals([channel.closed, drain(channel)], [true, [1]]);
});

test("a chunk that the codec refuses fails both ends", async () => {
  const channel = create(1, codecs.string);
  await assertRejects(() => counting(1).pipeTo(channel.writable()), TypeError, "not a string");
  await assertRejects(() => channel.receive(), ChannelClosedError, "not a string");
});

test("with preventClose the channel outlives its streams, and a cancelled read takes nothing", async () => {
  const channel = create(4);
  const reader = channel.readable({ preventClose: true }).getReader();
  const read = reader.read();
  await sleep(1);
  await reader.cancel();
  await counting(2).pipeTo(channel.writable({ preventClose: true }));
  assertEquals([(await read).done, channel.closed, drain(channel)], [true, false, [0, 1]]);
});

test("a reader that lets go takes nothing, and the next one goes on", async () => {
  const channel = create(4);
  const stream = channel.readable();
  const first = stream.getReader();
  const read = assertRejects(() => first.read());
  await sleep(1);
  first.releaseLock();
  await read;
  channel.trySendMany([1, 2]);
  assertEquals(channel.tryReceive(), 1);
  assertEquals((await stream.getReader().read()).value, 2);
});

test("closing a writable stream fails if the channel has failed since the last write", async () => {
  const [failed, closed] = [create(4), create(4)];
  const writers = [failed, closed].map((channel) => channel.writable().getWriter());
  for (const writer of writers) await writer.write(1);
  failed.close("disk full");
  closed.close();
  await assertRejects(() => writers[0].close(), ChannelClosedError, "disk full");
  await writers[1].close();
});

test("closing a writable stream fails if its object has been detached", async () => {
  const channel = create(1);
  const stream = channel.writable();
  channel.detach();
  await assertRejects(() => stream.close(), Error, "detached");
});
