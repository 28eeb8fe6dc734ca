import { assert, assertEquals, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import { getEventListeners } from "node:events";
import { readFile } from "node:fs/promises";
import { ChannelClosedError, codecs, SharedChannel } from "../../mod.ts";
import { sleepSync } from "../../src/runtime/host.ts";
import { create, drain, fussy, range, testEach } from "../support/channels.ts";
import { recordCalls, runProgram, sleep, test, withFake } from "../support/test.ts";

async function countCalls(object, name, body) {
  return (await recordCalls(object, name, body)).length;
}

testEach("a call that times out has no effect, and does not end early", async (create) => {
  const channel = create(1);
  const expectTimeout = async (call) => {
    for (const timeout of [0, 12]) {
      const started = performance.now();
      assertEquals((await assertRejects(async () => await call({ timeout }))).name, "TimeoutError");
      assert(performance.now() - started >= timeout);
    }
  };
  for (const method of ["receive", "receiveSync"]) {
    await expectTimeout((options) => channel[method](options));
  }
  for (const method of ["receiveMany", "receiveManySync"]) {
    await expectTimeout((options) => channel[method]([0], options));
  }
  await channel.send(1, { timeout: 0 });
  for (const method of ["send", "sendSync"]) {
    await expectTimeout((options) => channel[method](2, options));
  }
  for (const method of ["sendMany", "sendManySync"]) {
    await expectTimeout((options) => channel[method]([2], options));
  }
  assertEquals([await channel.receive({ timeout: 0 }), channel.tryReceive()], [1, undefined]);
});

testEach("an aborted call rejects with the reason, and has no effect", async (create) => {
  const channel = create(1);
  const controller = new AbortController();
  const { signal } = controller;
  const calls = [channel.receive({ signal }), channel.receiveMany([0], { signal })];
  const survivor = channel.receive();
  controller.abort("stop");
  for (const call of calls) assertStrictEquals(await assertRejects(() => call), "stop");
  assertStrictEquals(await assertRejects(() => channel.send(9, { signal })), "stop");
  await channel.send(1);
  assertEquals(await survivor, 1);

  const second = new AbortController();
  const progress = {};
  const batch = channel.sendMany([2, 3, 4], { signal: second.signal, progress });
  const single = channel.send(5, { signal: second.signal });
  second.abort();
  assertEquals([(await assertRejects(() => batch)).sent, progress.sent], [1, 1]);
  assertStrictEquals(await assertRejects(() => single), second.signal.reason);
  assertEquals(drain(channel), [2]);
});

testEach("async calls complete in call order, awaited or not", async (create) => {
  const channel = create(2);
  const order = [];
  const sends = range(300).map((i) =>
    (i % 5 ? channel.send(i) : channel.sendMany([i])).then(() => order.push(i))
  );
  assertEquals(channel.trySend(-1), false);
  assertEquals(await Promise.all(range(300).map(() => channel.receive())), range(300));
  await Promise.all(sends);
  assertEquals(order, range(300));
});

testEach("a waiting send delivers the value as it was at the call", async (create) => {
  const objects = create(1, codecs.json());
  const numbers = create(1, codecs.float32);
  const value = { n: 0 };
  const block = Float32Array.of(1, 2, 3);
  const sends = [
    objects.send(value),
    objects.send(value),
    objects.sendMany([value, value]),
    numbers.sendMany(block),
  ];
  value.n = 1;
  block.fill(0);
  for (let i = 0; i < 4; i++) assertEquals(await objects.receive(), { n: 0 });
  for (let i = 1; i <= 3; i++) assertEquals(await numbers.receive(), i);
  assertEquals(await Promise.all(sends), [undefined, undefined, 2, 3]);
});

testEach("close rejects pending calls, and a batch says how far it got", async (create) => {
  const [full, empty] = [create(2), create(2)];
  const calls = [full.sendMany([1, 2, 3]), full.send(4), empty.receive()];
  const errors = Promise.all(calls.map((call) => assertRejects(() => call, ChannelClosedError)));
  full.close();
  empty.close();
  assertEquals([(await errors)[0].sent, drain(full)], [2, [1, 2]]);
});

test("a waiting batch sends what comes before its bad value", async () => {
  const channel = create(1, codecs.int32);
  const failed = assertRejects(() => channel.sendMany([1, 2, 3, 0.5, 4]), RangeError);
  await assertRejects(() => channel.send(0.5), RangeError);
  for (let i = 1; i <= 3; i++) assertEquals(await channel.receive(), i);
  assertEquals([(await failed).sent, channel.size], [3, 0]);
});

test("bad wait options are refused before anything happens", async () => {
  const channel = create(2);
  channel.trySend(1);
  assertThrows(() => channel.sendSync(2, { timeout: -1 }), RangeError, "timeout");
  assertThrows(() => channel.receiveSync({ timeout: NaN }), RangeError, "timeout");
  assertThrows(
    () => channel.receiveSync({ signal: new AbortController().signal }),
    TypeError,
    "signal",
  );
  assertThrows(() => channel.receiveSync(100), TypeError, "options");
  assertThrows(() => channel.close(7), TypeError, "string");
  await assertRejects(() => channel.receive({ timeout: "1" }), TypeError, "timeout");
  await assertRejects(() => channel.send(2, { signal: {} }), TypeError, "AbortSignal");
  assertEquals(drain(channel), [1]);
});

test("a timeout beyond what timers take still waits", async () => {
  const channel = create(2);
  const calls = [channel.receive({ timeout: 2 ** 40 }), channel.receive({ timeout: Infinity })];
  await sleep(10);
  channel.trySendMany([1, 2]);
  assertEquals(await Promise.all(calls), [1, 2]);
});

test("leaving an iterator takes nothing more, and leaves the channel open", async () => {
  const channel = create(4);
  channel.trySendMany([1, 2]);
  for (const value of channel) if (value === 1) break;
  for await (const value of channel) if (value === 2) break;
  const iterator = channel[Symbol.asyncIterator]();
  const step = iterator.next();
  await iterator.return();
  channel.trySend(3);
  assertEquals([(await step).done, drain(channel), channel.closed], [true, [3], false]);
});

test("the second waiter gets the message when the first has aborted", async () => {
  const channel = create(1);
  const controller = new AbortController();
  const first = SharedChannel.attach(channel.handle).receive({ signal: controller.signal });
  const second = SharedChannel.attach(channel.handle).receive();
  controller.abort();
  await assertRejects(() => first);
  channel.trySend(1);
  assertEquals(await second, 1);
});

test("100,000 aborts and timeouts leave no waiter, timer or listener behind", async () => {
  const channel = create(1);
  const shared = new AbortController().signal;
  const waits = await countCalls(Atomics, "waitAsync", async () => {
    for (let round = 0; round < 10; round++) {
      const controller = new AbortController();
      const calls = range(10_000).map((i) =>
        channel.receive(i % 2 ? { signal: controller.signal } : { signal: shared, timeout: 1 })
      );
      controller.abort("stop");
      assert((await Promise.allSettled(calls)).every(({ status }) => status === "rejected"));
    }
  });
  assert(waits <= 100, `${waits} waits`);
  assertEquals(getEventListeners(shared, "abort").length, 0);
  const words = new Int32Array(channel.handle.buffer);
  assertEquals(words.reduce((woken, _, i) => woken + Atomics.notify(words, i), 0), 0);
  assertEquals(await countCalls(globalThis, "setTimeout", () => sleep(250)), 1);
  assertEquals([channel.trySend(1), channel.tryReceive()], [true, 1]);
});

testEach("nobody is notified while nobody waits", async (create) => {
  const channel = create(4, codecs.string);
  const quiet = await countCalls(Atomics, "notify", async () => {
    for (let i = 0; i < 100; i++) await channel.send("x").then(() => channel.receive());
  });
  const pending = channel.receive();
  assertEquals([
    quiet,
    await countCalls(Atomics, "notify", () => channel.trySend("y")),
    await pending,
  ], [0, 1, "y"]);
});

test("a busy async loop lets timers and I/O run", async () => {
  const channel = create(1);
  for (const event of [() => sleep(5), () => readFile(new URL(import.meta.url))]) {
    let happened = false;
    const done = event().then(() => happened = true);
    for (let i = 0; !happened; i++) {
      assert(i < 2e7, "the event loop never turned");
      await channel.send(1);
      await channel.receive();
    }
    await done;
  }
});

test("fake timers do not stall a busy async loop", async () => {
  const channel = create(1);
  await withFake(globalThis, "setImmediate", () => {}, async () => {
    for (const end = performance.now() + 20; performance.now() < end;) {
      await channel.send(1);
      assertEquals(await channel.receive(), 1);
    }
  });
});

test("timers still run after a fake clock has been ahead", async () => {
  const channel = create(1);
  const exchange = () => channel.send(1).then(() => channel.receive());
  const real = performance.now.bind(performance);
  await withFake(performance, "now", () => real() + 3_600_000, async () => {
    for (let i = 0; i < 20; i++) await exchange();
  });
  let fired = false;
  const timer = sleep(5).then(() => fired = true);
  for (let i = 0; !fired; i++) {
    assert(i < 2e7, "the event loop never turned");
    await exchange();
  }
  await timer;
});

test("a batch's timeout counts the time spent encoding it", async () => {
  const channel = create(1, {
    ...fussy,
    write(value, writer) {
      if (value === 1) sleepSync(110);
      fussy.write(value, writer);
    },
  });
  let failed;
  const timers = await recordCalls(globalThis, "setTimeout", () => {
    failed = assertRejects(() => channel.sendMany([1, 2], { timeout: 90 }));
  });
  const delays = timers.map(([, ms]) => ms);
  assert(delays.includes(0) && !delays.includes(90), `Timers of ${delays} ms`);
  assertEquals([(await failed).sent, channel.tryReceive()], [1, 1]);
  const waits = await countCalls(Atomics, "wait", () => {
    assertEquals(assertThrows(() => channel.sendManySync([1, 2], { timeout: 100 })).sent, 1);
  });
  assertEquals(waits, 1); // The codec's own.
});

test("a call keeps the signal that it was given, though its options are reused", async () => {
  const channel = create(1);
  const options = { signal: new AbortController().signal };
  const pending = channel.receive(options);
  options.signal = AbortSignal.abort();
  channel.trySend(1);
  assertEquals(await pending, 1);
});

for (const waitAsync of ["present", "missing", "deaf"]) {
  test(`only a pending call keeps the process alive, with waitAsync ${waitAsync}`, () => {
    const { status, stdout, stderr } = runProgram(
      new URL("./programs/lifetime.ts", import.meta.url),
      [waitAsync],
    );
    assertEquals([status, stdout.trim()], [0, "210"], stderr);
  });
}
