// How messages are kept, and what a send that waits does meanwhile.

import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { Buffer } from "node:buffer";
import { codecs, SharedChannel } from "../../mod.ts";
import { allocate, plan } from "../../src/channel/handle.ts";
import { runtime } from "../../support/runtime.ts";
import {
  ALGORITHMS,
  create,
  drain,
  fussy,
  MANY_TO_MANY,
  range,
  testEach,
} from "../support/channels.ts";
import { stamp } from "../support/messages.ts";
import { test, withFake } from "../support/test.ts";

const MIB = 2 ** 20;

/** Gives an object's pending sends one more try. */
const retry = (channel) => channel.trySendMany([]);

testEach("every size passes, in any order and whichever object sends it", (create) => {
  const edges = [64, 128, 256, 512, 1024, 2048, 4096, 8192];
  const sizes = edges.flatMap((edge) => [edge + 1, 8, edge, edge - 1]);
  for (const capacity of [1, 4, 37, 20_000, 140_000]) {
    const channel = create(capacity, codecs.pooledBytes);
    const receiver = SharedChannel.attach(channel.handle);
    for (let lap = 0; lap < 6; lap++) {
      const messages = sizes.slice(lap).map((size, i) => stamp(lap, i, size));
      for (let sent = 0; sent < messages.length;) {
        const start = sent;
        sent += lap % 2
          ? channel.trySendMany(messages, sent)
          : Number(channel.trySend(messages[sent]));
        assertEquals(drain(receiver), messages.slice(start, sent));
      }
    }
    assertEquals(channel.memoryUsage().heldBytes, 0);
  }
});

testEach(
  "messages that fit a wide cell are outside a budget that is not below the default",
  (create, { algorithm }) => {
    const channel = create(16, codecs.bytes, { maxMessageBytes: 65_536 });
    const fill = (size) => channel.trySendMany(range(20).map(() => new Uint8Array(size)));
    const widest = algorithm === "mpmc" ? 4096 : 1024;
    assertEquals([fill(65_536), fill(widest + 1), fill(widest)], [5, 0, 11]);
  },
  ["mpmc", "spsc"],
);

testEach("a waiting sender goes through once the backlog ahead of it has", async (create) => {
  for (const send of [(to, value) => to.send(value), (to, value) => to.sendMany([value])]) {
    const stream = create(2048, codecs.bytes, { byteBudget: 2 * MIB });
    const waiter = SharedChannel.attach(stream.handle);
    const refill = () => stream.trySendMany(Array(300).fill(new Uint8Array(8192)));
    const backlog = refill();
    const sent = send(waiter, new Uint8Array(MIB));
    let passed = 0;
    for (; passed < 10 * backlog && stream.tryReceive().length < MIB; passed++) {
      refill();
      retry(waiter);
    }
    assertEquals([backlog, passed], [256, 2 * backlog]);
    await sent;
  }
}, MANY_TO_MANY);

testEach(
  "waiting senders overdraw the budget one at a time, and reserve nothing",
  async (create) => {
    const channel = create(8, codecs.bytes, { maxMessageBytes: 8192, byteBudget: 8192 });
    const [small, large] = [new Uint8Array(4096), new Uint8Array(8192)];
    const waiters = range(3).map(() => SharedChannel.attach(channel.handle));
    channel.trySend(small);
    const sends = waiters.map((waiter) => waiter.send(large));
    // They have not run since, as if they were dead, and others pass.
    for (let i = 0; i < 5; i++) assert(channel.trySend(small) && channel.tryReceive());
    waiters.forEach(retry);
    assertEquals([channel.size, channel.trySend(small)], [2, false]);
    for (let i = 0; i < 4; i++) await channel.receive();
    await Promise.all(sends);
  },
  MANY_TO_MANY,
);

testEach("a value that waits is encoded once", async (create) => {
  for (const size of [8, 1000, 100_000]) {
    let writes = 0;
    const custom = {
      ...codecs.bytes,
      name: "counted",
      write: (_, writer) => (writes++, writer.reserve(size)),
    };
    const value = {
      get text() {
        writes++;
        return "x".repeat(size);
      },
    };
    for (const codec of [custom, codecs.value(), codecs.json()]) {
      const channel = create(1, codec);
      channel.trySend(value);
      writes = 0;
      assertThrows(() => channel.sendSync(value, { timeout: 3 }), Error, "timed out");
      assertThrows(() => channel.sendManySync([value], { timeout: 3 }), Error, "timed out");
      const sends = [channel.sendMany([value, value]), channel.send(value)];
      for (let i = 0; i < 4; i++) await channel.receive();
      await Promise.all(sends);
      assertEquals(writes, 5, `${codec.name}, ${size}`);
    }
  }
});

testEach(
  "a message is copied into the channel once, and only when there is room",
  async (create) => {
    const channel = create(1, codecs.bytes, { maxMessageBytes: 8 * MIB });
    const message = new Uint8Array(8 * MIB).fill(1);
    const memory = () => new Uint8Array(channel.handle.annex ?? channel.handle.buffer);
    channel.trySend(new Uint8Array(1));
    await assertRejects(() => channel.send(message, { timeout: 10 }), Error, "timed out");
    assertThrows(() => channel.sendSync(message, { timeout: 10 }), Error, "timed out");
    assertThrows(() => channel.sendManySync([message], { timeout: 10 }), Error, "timed out");
    assertEquals(channel.trySend(message), false);
    assert(!memory().includes(1, MIB), "a refused message was copied");
    const sent = channel.send(message);
    await channel.receive();
    await sent;
    assert(memory().includes(1, MIB));
  },
);

testEach(
  "a sender that loses its place after copying keeps the copy, until it gives up",
  async (create) => {
    for (const givesUp of [false, true]) {
      const channel = create(1, codecs.bytes);
      const rival = SharedChannel.attach(channel.handle);
      const controller = new AbortController();
      const { compareExchange } = Atomics;
      const message = stamp(1, 1, 3 * 4096);
      let sent;
      let raced = false;
      // The first CAS of a long send takes a chunk, by which time it has seen room.
      await withFake(Atomics, "compareExchange", (...args) => {
        if (!raced) raced = true, rival.trySend(new Uint8Array(1));
        return compareExchange(...args);
      }, () => void (sent = channel.send(message, { signal: controller.signal })));
      assertEquals(channel.memoryUsage().heldBytes, message.length);
      if (givesUp) {
        controller.abort();
        await assertRejects(() => sent);
      } else {
        // A mark on the copy shows that this one arrives, not a new one.
        const memory = Buffer.from(channel.handle.annex ?? channel.handle.buffer);
        memory[memory.indexOf(message.subarray(0, 64))] = message[0] = 99;
        assertEquals([(await rival.receive()).length, await rival.receive()], [1, message]);
        await sent;
      }
      assertEquals(channel.memoryUsage().heldBytes, 0);
    }
  },
  MANY_TO_MANY,
);

test("a small channel allocates little, until it needs more", async () => {
  for (const algorithm of ALGORITHMS) {
    const channel = create(1, codecs.json(), { algorithm });
    const other = SharedChannel.attach(structuredClone(channel.handle));
    const { buffer, annex } = channel.handle;
    await channel.send({ id: 1 });
    await other.receive();
    channel.close();
    const nodes = algorithm === "fober" || algorithm === "michael-scott" ? 8192 * 16 : 0;
    assert(buffer.byteLength < 8192 + nodes, `${algorithm}: ${buffer.byteLength} bytes`);
    assertEquals(annex.byteLength, 0);
    assert(channel.memoryUsage().reservedBytes > MIB);
    const { annex: _, ...rest } = channel.handle;
    assertThrows(() => SharedChannel.attach(rest), TypeError, "annex");
  }
});

test("a runtime without growable buffers gets one buffer", () => {
  const grow = Object.getOwnPropertyDescriptor(SharedArrayBuffer.prototype, "grow");
  delete SharedArrayBuffer.prototype.grow;
  try {
    const channel = SharedChannel.create({ capacity: 1 });
    channel.trySend("x".repeat(100_000));
    assertEquals([channel.handle.annex, channel.tryReceive().length], [undefined, 100_000]);
  } finally {
    Object.defineProperty(SharedArrayBuffer.prototype, "grow", grow);
  }
});

test("the capacities and budgets at the limits still fit", () => {
  create(6_000_000, codecs.bytes);
  create(16_000_000, codecs.float64);
  create(2 ** 22, codecs.value(), { algorithm: "spsc" });
  for (const capacity of [16_384, 65_536]) {
    const channel = create(capacity, codecs.value(), {
      maxMessageBytes: 256 * MIB,
      byteBudget: 1200 * MIB,
    });
    assertEquals(channel.trySend("x".repeat(300)) && channel.tryReceive().length, 300);
  }
});

testEach("a view that has lost its memory is refused, wherever it is passed", async (create) => {
  const deadViews = (Type) => {
    const memory = new WebAssembly.Memory({ initial: 1 });
    const [moved, shrunk] = [new ArrayBuffer(8), new ArrayBuffer(8, { maxByteLength: 8 })];
    const views = [memory.buffer, moved, shrunk].map((buffer) => new Type(buffer, 4, 1));
    memory.grow(1);
    structuredClone(moved, { transfer: [moved] });
    shrunk.resize(2);
    return views;
  };
  const refused = (call) =>
    assertRejects(async () => await call(), TypeError, "has lost its memory");
  const numbers = create(4, codecs.float32);
  numbers.trySend(1);
  for (const view of deadViews(Float32Array)) {
    for (
      const name of [
        "trySendMany",
        "sendMany",
        "sendManySync",
        "tryReceiveMany",
        "receiveMany",
        "receiveManySync",
      ]
    ) {
      await refused(() => numbers[name](view));
    }
  }
  assertEquals(drain(numbers), [1]);
  const target = new Float32Array(4);
  const pending = numbers.receiveMany(target);
  structuredClone(target, { transfer: [target.buffer] });
  numbers.trySend(2);
  await refused(() => pending);
  assertEquals(drain(numbers), [2]);
  const custom = { name: "custom", write: ({ raw }, writer) => writer.put(raw), read: () => 1 };
  for (const raw of deadViews(Uint8Array)) {
    for (const codec of [codecs.bytes, codecs.pooledBytes]) {
      await refused(() => create(1, codec).trySend(raw));
    }
    for (const codec of [codecs.value(), codecs.struct({ raw: "bytes" }), custom]) {
      await refused(() => create(1, codec).trySend({ raw }));
    }
  }
  for (const view of deadViews(DataView)) {
    await refused(() => create(1, codecs.value()).trySend(view));
  }
  assertEquals(numbers.trySendMany(new Float32Array(0)), 0);
});

// On ARM64 a plain read can be put off past a later atomic load, and then sees what came after it. To
// play that, the words of a chain are right only for atomic loads, and junk for plain reads.
test("what a later load confirms is itself read atomically", async () => {
  const length = 3 * 4096 + 123;
  for (
    const take of [
      (c) => c.tryReceive().length === length,
      (c) => (c.forceSend(new Uint8Array(1)), c.dropped === 1),
    ]
  ) {
    const options = {
      capacity: 1,
      codec: codecs.bytes,
      maxMessageBytes: length,
      byteBudget: length,
    };
    const channel = SharedChannel.attach(allocate({ ...plan(options), extentBytes: 0 }).handle);
    channel.trySend(new Uint8Array(length));
    const annex = new Int32Array(channel.handle.annex, 0, channel.handle.annex.byteLength / 4);
    const hidden = new Map();
    // A chunk's cell is `{ note, tag, length, next }`.
    for (let at = annex.indexOf(length); annex[at] === length; at += 4) {
      for (const address of [at - 2, at, at + 1]) hidden.set(address, annex[address]);
    }
    assertEquals(hidden.size, 12);
    for (const address of hidden.keys()) annex[address] = -7;
    const { load, add } = Atomics;
    const isHidden = (array, at) =>
      array.buffer === annex.buffer && array instanceof Int32Array && hidden.has(at);
    await withFake(
      Atomics,
      "load",
      (array, at) => isHidden(array, at) ? hidden.get(at) : load(array, at),
      () =>
        // The budget is lowered once all is confirmed, and from then on the chain is the taker's.
        withFake(Atomics, "add", (...args) => {
          for (const [address, word] of hidden) annex[address] = word;
          hidden.clear();
          return add(...args);
        }, () => assert(take(channel))),
    );
    drain(channel);
    assertEquals([channel.memoryUsage().heldBytes, channel.trySend(new Uint8Array(length))], [
      0,
      true,
    ]);
  }
});

testEach(
  "a setter on a batch's progress may send elsewhere, and alters no waiting message",
  async (create) => {
    const [channel, log] = [create(1, codecs.string), create(64, codecs.string)];
    const receiver = SharedChannel.attach(channel.handle);
    const progress = {
      set sent(count) {
        log.trySend(`sent ${count}`);
      },
    };
    const batch = channel.sendMany(["aaaaaa", "bbbbbb"], { progress });
    const received = [];
    // The receiver runs whenever the blocking send would park.
    await withFake(
      Atomics,
      "wait",
      () => received.push(...drain(receiver)),
      () => channel.sendSync("cccccc", { timeout: 30_000 }),
    );
    assertEquals([await batch, ...received, ...drain(receiver)], [2, "aaaaaa", "bbbbbb", "cccccc"]);
  },
);

testEach("a codec that swallows an error of reserve sends nothing", (create) => {
  const channel = create(4, {
    ...fussy,
    write(value, writer) {
      if (value !== 0) return fussy.write(value, writer);
      assertThrows(() => writer.reserve(NaN), RangeError);
    },
  });
  channel.trySend(1);
  assertThrows(() => channel.trySend(0), TypeError, "neither reserve nor put");
  assertEquals([channel.trySendMany([2, 3, 4]), drain(channel)], [3, [1, 2, 3, 4]]);
});

testEach("a codec that calls back into its channel fails no pending send", async (create) => {
  const channel = create(1, {
    ...fussy,
    write(value, writer) {
      if (value === 3) assertThrows(() => channel.trySend(9), Error, "encoding another");
      fussy.write(value, writer);
    },
  });
  const sends = [1, 2, 3].map((value) => channel.send(value));
  for (const value of [1, 2, 3]) assertEquals(await channel.receive(), value);
  await Promise.all(sends);
});

test("a thread can keep more small channels than Linux has mappings for", () => {
  const kept = range(34_000).map(() => create(1, codecs.float64));
  assert(kept.every((channel, i) => channel.trySend(i) && channel.tryReceive() === i));
}, { skip: runtime !== "bun" });
