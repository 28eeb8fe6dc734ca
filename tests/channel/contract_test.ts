// What every algorithm promises, seen from one thread.

import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import fc from "fast-check";
import { ChannelClosedError, codecs, SharedChannel } from "../../mod.ts";
import {
  drain,
  fussy,
  MANY_TO_MANY,
  ONE_TO_ONE,
  range,
  testEach,
  testEachTransport,
} from "../support/channels.ts";
import { stamp } from "../support/messages.ts";

testEach("capacity is exact, lap after lap", (create) => {
  for (
    const [codec, make] of [[codecs.value(), (i) => ({ i, text: "x".repeat(i % 300) })], [
      codecs.int32,
      (i) => i,
    ]]
  ) {
    for (const capacity of [1, 2, 3, 10, 1000]) {
      const channel = create(capacity, codec);
      for (let lap = 0; lap < 3; lap++) {
        const values = range(capacity, lap).map(make);
        for (const value of values) assert(channel.trySend(value));
        assertEquals([channel.trySend(make(0)), channel.size, channel.capacity], [
          false,
          capacity,
          capacity,
        ]);
        assertEquals(drain(channel), values);
        assertEquals(channel.size, 0);
      }
    }
  }
});

testEach("it behaves as an array with a byte budget", (create) => {
  const size = fc.oneof(fc.integer({ min: 8, max: 300 }), fc.integer({ min: 8, max: 20_000 }));
  const step = fc.oneof(
    fc.array(size, { minLength: 1, maxLength: 3 }),
    fc.integer({ min: 1, max: 3 }),
  );
  const charge = ({ length }) => length > 254 ? Math.ceil(length / 4096) : 0;
  const property = fc.property(
    fc.integer({ min: 1, max: 6 }),
    fc.array(step, { size: "large" }),
    (capacity, steps) => {
      const channel = create(capacity, codecs.bytes, {
        maxMessageBytes: 20_000,
        byteBudget: 8 * 4096,
      });
      const model = [];
      for (const [i, step] of steps.entries()) {
        if (Array.isArray(step)) {
          const values = step.map((size, j) => stamp(j, i, size));
          const before = model.length;
          for (const value of values) {
            if (
              model.length === capacity ||
              [...model, value].reduce((sum, each) => sum + charge(each), 0) > 8
            ) break;
            model.push(value);
          }
          assertEquals(channel.trySendMany(values), model.length - before);
        } else {
          const target = new Array(step);
          assertEquals(target.slice(0, channel.tryReceiveMany(target)), model.splice(0, step));
        }
        assertEquals(channel.size, model.length);
      }
      assertEquals(drain(channel), model);
      assertEquals(channel.memoryUsage().heldBytes, 0);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 25 });
});

testEach("every length up to the limit passes, and one more is refused", (create) => {
  const channel = create(4, codecs.bytes);
  for (const length of [0, 1, 254, 255, 256, 4096, 65_535, 65_536, 65_537, 2 ** 20, 3, 2 ** 20]) {
    const message = stamp(1, length, length + 8).subarray(8);
    assert(channel.trySend(message));
    assertEquals(channel.tryReceive(), message);
  }
  assertThrows(
    () => channel.trySend(new Uint8Array(2 ** 20 + 1)),
    RangeError,
    "1048577 bytes, limit is 1048576",
  );
  assertEquals(channel.trySendMany(range(4).map(() => new Uint8Array(2 ** 20))), 4);
});

testEach("a small limit is kept to the byte", (create) => {
  for (const limit of [1, 8, 64, 65, 254, 255]) {
    const channel = create(3, codecs.string, { maxMessageBytes: limit });
    const values = [..."abc"].map((letter) => letter.repeat(limit));
    assertThrows(() => channel.trySend("x".repeat(limit + 1)), RangeError, `limit is ${limit}`);
    assertEquals(channel.trySendMany(values), 3);
    assertEquals(drain(channel), values);
  }
});

testEachTransport("a closed channel refuses sends and gives up what it holds", async (create) => {
  for (const held of [0, 1, 2]) {
    const channel = create(2);
    channel.trySendMany(range(held));
    channel.close();
    channel.close("too late");
    assertEquals([channel.closed, channel.drained], [true, held === 0]);
    for (const method of ["trySend", "sendSync"]) {
      assertThrows(() => channel[method](9), ChannelClosedError);
    }
    for (const method of ["trySendMany", "sendManySync"]) {
      for (const values of [[], [9]]) {
        assertThrows(() => channel[method](values), ChannelClosedError);
      }
    }
    await assertRejects(() => channel.send(9), ChannelClosedError);
    await assertRejects(() => channel.sendMany([9]), ChannelClosedError);
    assertEquals([...channel], range(held));
    assertThrows(() => channel.trySend(9), ChannelClosedError);
    assertEquals(
      [channel.drained, channel.size, channel.tryReceive(), channel.tryReceiveMany([0])],
      [true, 0, undefined, 0],
    );
    assertThrows(() => channel.receiveSync(), ChannelClosedError);
    assertThrows(() => channel.receiveManySync([0]), ChannelClosedError);
    await assertRejects(() => channel.receive(), ChannelClosedError);
    await assertRejects(() => channel.receiveMany([0]), ChannelClosedError);
    assertEquals(await Array.fromAsync(channel), []);
  }
});

testEach("a reason reaches iterators after the last message", async (create) => {
  for (const reason of ["disk full ✗\ud800", ""]) {
    const channel = create(2);
    channel.trySend("last");
    SharedChannel.attach(channel.handle).close(reason);
    const iterator = channel[Symbol.iterator]();
    assertEquals(iterator.next().value, "last");
    assertEquals(assertThrows(() => iterator.next(), ChannelClosedError).reason, reason);
    await assertRejects(() => Array.fromAsync(channel), ChannelClosedError, reason);
  }
});

testEach("a codec that throws loses nothing else", async (create) => {
  const channel = create(8, fussy);
  assertThrows(() => channel.trySend(13), Error, "cannot write 13");
  assertEquals(
    assertThrows(() => channel.trySendMany([1, 66, 13, 9]), Error, "cannot write 13").sent,
    2,
  );
  await channel.sendMany([2, 66, 3, 5000, 4]);
  assertEquals(channel.tryReceive(), 1);
  assertThrows(() => channel.tryReceive(), Error, "cannot read 66");
  const target = new Array(8);
  assertEquals(target.slice(0, channel.tryReceiveMany(target)), [2]);
  await assertRejects(() => channel.receive(), Error, "cannot read 66");
  assertEquals(channel.tryReceive(), 3);
  assertThrows(() => channel.tryReceiveMany(target), Error, "cannot read 66");
  assertEquals(drain(channel), [4]);
  assertEquals([channel.memoryUsage().heldBytes, channel.trySendMany(range(9))], [0, 8]);
});

testEach("a codec that calls back into its channel gets an error, not a torn message", (create) => {
  let hook = () => {};
  const channel = create(4, {
    name: "nosy",
    write: (value, writer) => [fussy.write(value, writer), hook()],
    read: (reader, at) => [hook(), fussy.read(reader, at)][1],
  });
  channel.trySendMany([1, 2]);
  hook = () => {
    assertThrows(() => channel.trySend(7), Error, "encoding another");
    assertThrows(() => channel.trySendMany([7]), Error, "encoding another");
  };
  assertEquals(channel.trySendMany([3, 4]), 2);
  hook = () => assertThrows(() => channel.tryReceiveMany([0]), Error, "decoding another");
  const target = new Array(4);
  assertEquals([channel.tryReceiveMany(target), target], [4, [1, 2, 3, 4]]);
});

testEach("batches respect their range, and report how far they got", (create) => {
  for (
    const [codec, type] of [[codecs.value(), Array], [codecs.int32, Int32Array], [
      codecs.float64,
      Float64Array,
    ]]
  ) {
    const channel = create(21, codec);
    for (let lap = 0; lap < 40; lap++) {
      const values = lap % 2 ? type.from(range(30, lap)) : range(30, lap);
      assertEquals([channel.trySendMany(values, 2, 5), channel.trySendMany(values, 5)], [3, 18]);
      const target = lap % 3 ? new type(25).fill(0) : new Array(25).fill(0);
      assertEquals([channel.tryReceiveMany(target, 1, 2), channel.tryReceiveMany(target, 2)], [
        1,
        20,
      ]);
      assertEquals([...target], [0, ...range(21, lap + 2), 0, 0, 0]);
    }
    assertEquals(assertThrows(() => channel.sendManySync([1, 2, undefined]), TypeError).sent, 2);
    assertEquals(
      assertThrows(() => channel.sendManySync(range(30), { timeout: 1 }), Error, "timed out").sent,
      19,
    );
    assertEquals(drain(channel), [1, 2, ...range(19)]);
  }
});

testEachTransport("a bad batch argument takes nothing", async (create) => {
  const channel = create(4);
  channel.trySend(70_000);
  assertThrows(() => channel.trySendMany("12"), TypeError, "array");
  assertThrows(() => channel.trySendMany(new DataView(new ArrayBuffer(4))), TypeError, "DataView");
  assertThrows(() => channel.trySendMany([1], 0, 2), RangeError, "end");
  assertThrows(() => channel.tryReceiveMany([0], -1), RangeError, "start");
  assertThrows(() => channel.tryReceiveMany(Object.freeze([0])), TypeError, "frozen");
  assertThrows(() => channel.receiveManySync([]), RangeError, "length 0");
  await assertRejects(() => channel.receiveMany([]), RangeError, "length 0");
  assertEquals(drain(channel), [70_000]);
});

testEach("a typed array that cannot hold the codec's numbers moves nothing", (create) => {
  const channel = create(4, codecs.int32);
  channel.trySend(70_000);
  assertThrows(() => channel.trySendMany(Float64Array.of(1.5)), RangeError, "1.5");
  assertThrows(() => channel.tryReceiveMany(new Int16Array(1)), TypeError, "Int16Array");
  assertEquals(drain(channel), [70_000]);
});

testEachTransport(
  "a detached object refuses every call, and the channel goes on",
  async (create) => {
    const channel = create(1);
    const other = SharedChannel.attach(channel.handle);
    await other.send(1);
    const pending = other.send(2);
    other[Symbol.dispose]();
    other.detach();
    await assertRejects(() => pending, Error, "detached");
    const calls = {
      trySend: 1,
      sendSync: 1,
      trySendMany: [1],
      tryReceive: undefined,
      tryReceiveMany: [0],
      close: "x",
      flushSync: undefined,
    };
    for (const [method, argument] of Object.entries(calls)) {
      assertThrows(() => other[method](argument), Error, "detached");
    }
    await assertRejects(() => other.receive(), Error, "detached");
    assertEquals([drain(channel), channel.trySend(3), channel.closed], [[1], true, false]);
  },
);

testEach("a role has one holder, until it detaches", (create) => {
  const channel = create(4, codecs.bytes, { maxMessageBytes: 9000, byteBudget: 6 * 4096 });
  let [first, sent, received] = [channel, 0, 0];
  const message = (i) => stamp(0, i, i % 3 ? 5000 + i : 20);
  for (let round = 0; round < 30; round++) {
    while (first.trySend(message(sent))) sent++;
    assertEquals(first.tryReceive(), message(received++));
    const second = SharedChannel.attach(channel.handle);
    assertThrows(() => second.trySend(message(0)), Error, "already has its one sender");
    assertThrows(() => second.tryReceive(), Error, "already has its one receiver");
    first.detach();
    first = second;
  }
  assertEquals(drain(first), range(sent - received, received).map(message));
}, ONE_TO_ONE);

testEach("objects that are never detached hold nothing", (create) => {
  const channel = create(2);
  for (let i = 0; i < 10_000; i++) {
    const object = SharedChannel.attach(channel.handle);
    assert(object.trySend("x") && object.tryReceive() === "x");
  }
  assertEquals(channel.memoryUsage().heldBytes, 0);
}, MANY_TO_MANY.slice(0, 2));

testEachTransport("an object that has been idle for many laps finds its place", (create) => {
  const channel = create(37);
  const idle = SharedChannel.attach(channel.handle);
  for (let gap = 0; gap < 200; gap++) {
    for (let i = 0; i < gap; i++) assert(channel.trySend(i) && channel.tryReceive() === i);
    channel.trySend(1);
    idle.trySend(2);
    channel.trySend(3);
    assertEquals([idle.tryReceive(), channel.tryReceive(), idle.tryReceive()], [1, 2, 3]);
  }
}, MANY_TO_MANY);
