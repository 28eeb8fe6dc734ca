import { assertEquals, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import { ChannelClosedError, codecs, select, selectSync, SharedChannel } from "../../mod.ts";
import { ALGORITHMS, create, drain, range } from "../support/channels.ts";
import { checkExactlyOnce } from "../support/messages.ts";
import { test, withFake } from "../support/test.ts";

const WORKER = new URL("./worker.ts", import.meta.url);

for (const pick of [select, selectSync]) {
  test(`${pick.name} takes turns among ready channels, unless given a priority`, async () => {
    const channels = [create(8), create(8), create(8), create(8)];
    for (const i of [0, 2, 3]) channels[i].trySendMany(range(5));
    const indexes = async (count, options) => {
      const found = [];
      while (found.length < count) found.push((await pick(channels, options)).index);
      return found;
    };
    assertEquals(await indexes(6), [0, 2, 3, 0, 2, 3]);
    assertEquals(await indexes(5, { priority: true }), [0, 0, 0, 2, 2]);
    assertEquals(channels.map(drain), [[], [], [4], [2, 3, 4]]);
  });

  test(`${pick.name} passes over drained channels, and reports failures and the end`, async () => {
    const [a, b] = [create(1), create(1)];
    const call = async (options) => await pick([a, b], options);
    a.close();
    assertEquals((await assertRejects(() => call({ timeout: 5 }))).name, "TimeoutError");
    b.trySend(1);
    b.close();
    assertStrictEquals((await call()).channel, b);
    await assertRejects(call, ChannelClosedError);
    const failed = create(1);
    failed.close("broken");
    await assertRejects(async () => await pick([create(1), failed]), ChannelClosedError, "broken");
  });
}

test("a waiting select takes exactly one message, and an aborted one none", async () => {
  const [a, b] = [create(1), create(1)];
  const controller = new AbortController();
  const aborted = select([a, b], { signal: controller.signal });
  const waiting = select([a, b]);
  controller.abort("stop");
  a.trySend(1);
  b.trySend(2);
  assertStrictEquals(await assertRejects(() => aborted), "stop");
  assertEquals([(await waiting).value, drain(a), drain(b)], [1, [], [2]]);
});

test("select refuses what is not a list of channels", async () => {
  assertThrows(() => selectSync([]), TypeError, "one or more");
  assertThrows(() => selectSync([create(1).handle]), TypeError, "item 0");
  await assertRejects(() => select(create(1)), TypeError, "array");
  await assertRejects(() => select([create(1)], { priority: 1 }), TypeError, "priority");
});

test("a blocking select gets every message of every algorithm once", async ({ thread }) => {
  const [selector, maker] = await Promise.all([thread(WORKER), thread(WORKER)]);
  // The last channel comes from a thread with a wake word of its own.
  const channels = [
    ...ALGORITHMS.map((algorithm) => create(2, codecs.value(), { algorithm })),
    SharedChannel.attach(await maker.call("createChannel")),
  ];
  const received = selector.call("selectAll", channels.map(({ handle }) => handle));
  await Promise.all(channels.map(async (channel) => {
    for (let i = 0; i < 300; i++) await channel.send(i * 8);
    channel.close();
  }));
  checkExactlyOnce([await received], channels.map(() => 300));
});

test("detaching one of its channels ends a waiting select", async () => {
  const [a, b] = [create(1), create(1)];
  let waiting; // With no timer, so that its periodic check cannot stand in for the wake-up.
  await withFake(globalThis, "setTimeout", () => {}, () => void (waiting = select([a, b])));
  b.detach();
  await assertRejects(() => waiting, Error, "detached");
});
