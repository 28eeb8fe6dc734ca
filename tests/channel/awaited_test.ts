// The rules of the async forms, on one thread.

import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { ChannelClosedError, codecs, select, SharedChannel } from "../../mod.ts";
import { sleepSync } from "../../src/runtime/host.ts";
import { yieldBudget } from "../../src/waiting/yield_budget.ts";
import { create, drain, fussy, range, testEach } from "../support/channels.ts";
import { recordCalls, runProgram, sleep, test, withFake } from "../support/test.ts";

async function microtasks() {
  for (let i = 0; i < 20; i++) await undefined;
}

/** Whether `promise` settles without a turn of the event loop. */
async function isPrompt(promise) {
  let settled = false;
  promise.then(() => settled = true, () => settled = true);
  await microtasks();
  return settled;
}

function makeTurnDue() {
  while (!yieldBudget.isSpent()) sleepSync(0.5);
}

testEach("a receive that is pending when a turn is due has taken nothing", async (create) => {
  const channel = create(4);
  channel.trySendMany([1, 2]);
  const controller = new AbortController();
  const { signal } = controller;
  const iterator = channel[Symbol.asyncIterator]();
  const reader = channel.readable({ preventClose: true }).getReader();
  await sleep(0);
  makeTurnDue();
  const steps = [iterator.next(), reader.read()];
  const calls = [
    channel.receive({ signal }),
    channel.receiveMany([0], { signal }),
    select([channel], { signal }),
  ];
  assertEquals([await isPrompt(Promise.race([...calls, ...steps])), channel.size], [false, 2]);
  iterator.return();
  reader.cancel();
  controller.abort("stop");
  for (const call of calls) assertEquals(await assertRejects(() => call), "stop");
  assertEquals((await Promise.all(steps)).map(({ done }) => done), [true, true]);
  assertEquals(drain(channel), [1, 2]);
});

testEach(
  "in a busy loop, a send that can be aborted settles as it takes effect",
  async (create) => {
    const channel = create(4);
    const outcomes = new Set();
    for (const send of [(o) => channel.send(1, o), (o) => channel.sendMany([1], o)]) {
      makeTurnDue();
      for (let i = 0; i < 3; i++) {
        const controller = new AbortController();
        const prompt = await isPrompt(send({ signal: controller.signal }));
        controller.abort();
        assertEquals(drain(channel).length, Number(prompt));
        outcomes.add(prompt);
      }
      await sleep(1);
    }
    assertEquals(outcomes.size, 2);
  },
);

test("sends that are not awaited go before a close, however busy the thread is", async () => {
  for (const options of [undefined, { signal: new AbortController().signal }]) {
    const channel = create(8);
    makeTurnDue();
    const sends = [channel.send(1, options), channel.send(2, options)];
    assertEquals(channel.size, 2);
    await microtasks();
    sends.push(channel.send(3, options));
    channel.close();
    assertEquals(drain(channel), [1, 2, 3]);
    await Promise.all(sends);
  }
});

test("a busy loop of any one form lets timers run", async () => {
  const { signal } = new AbortController();
  const [channel, closed] = [create(4), create(1)];
  closed.close();
  const loops = [
    () => (channel.tryReceive(), channel.send(1)),
    () => (channel.tryReceive(), channel.send(1, { signal })),
    () => (channel.trySend(1), channel.receiveMany([0])),
    () => (channel.trySend(1), select([channel])),
    () => channel.receive({ timeout: 0 }).catch(() => {}),
    () => channel.flush(),
    () => [channel.receive(), channel.trySend(1), channel.tryReceive()][0],
    () => {
      const controller = new AbortController();
      const call = channel.receive({ signal: controller.signal });
      controller.abort();
      return call.catch(() => {});
    },
    () => closed.send(1).catch(() => {}),
    () => closed.receive().catch(() => {}),
  ];
  for (const call of loops) {
    let fired = false;
    setTimeout(() => fired = true, 3);
    for (const end = performance.now() + 10_000; !fired; await call()) {
      assert(performance.now() < end, `${call} never lets the event loop turn`);
    }
    drain(channel);
  }
});

testEach("a flush fails if a close has refused one of its sends", async (create) => {
  for (const reason of ["disk full", undefined]) {
    for (const flush of ["flush", "flushSync"]) {
      const channel = create(1);
      const receiver = SharedChannel.attach(channel.handle);
      const sends = Promise.allSettled([1, 2, 3].map((n) => channel.send(n)));
      const flushed = flush === "flush" ? channel.flush() : undefined;
      receiver.tryReceive();
      receiver.close(reason);
      await assertRejects(async () => await (flushed ?? channel.flushSync()), ChannelClosedError);
      assertEquals((await sends).map(({ status }) => status[0]), ["f", "r", "r"]);
      // Later on, only a failure of the channel counts.
      if (reason === undefined) await channel.flush();
      else await assertRejects(() => channel.flush(), ChannelClosedError, reason);
    }
  }
});

test("calls that only wait for a turn are not overtaken, and go before the thread blocks", async () => {
  const [a, b] = [create(2), create(1)];
  a.trySendMany([1, 2]);
  b.trySend(3);
  makeTurnDue();
  const calls = [select([a]).then(({ value }) => value), a.receive(), b.receive()];
  b.sendSync(4, { timeout: 1000 });
  assertEquals(await Promise.all(calls), [1, 2, 3]);
});

test("senders that wait for the byte budget come to rest", async () => {
  const channel = create(8, codecs.bytes, { maxMessageBytes: 8192, byteBudget: 8192 });
  channel.trySendMany([new Uint8Array(1), new Uint8Array(8192)]);
  const sends = range(12).map(() =>
    SharedChannel.attach(channel.handle).send(new Uint8Array(8192))
  );
  const notified = await recordCalls(Atomics, "notify", () => (channel.tryReceive(), sleep(60)));
  channel.close();
  await Promise.allSettled(sends);
  assert(notified.length < 100, `${notified.length} wake-ups`);
});

test("a stream's sink can receive from the channel that feeds it", async () => {
  const channel = create(4);
  const seen = [];
  const piped = channel.readable().pipeTo(
    new WritableStream({ write: (value) => void seen.push([value, channel.tryReceive()]) }),
  );
  await sleep(5);
  channel.trySendMany([1, 2]);
  channel.close();
  await piped;
  assertEquals(seen, [[1, 2]]);
});

test("a batch's progress setter can use the channel", async () => {
  const channel = create(1);
  const taken = [];
  const progress = {
    set sent(_) {
      taken.push(...drain(channel));
      channel.trySendMany([]);
    },
  };
  assertEquals(await channel.sendMany([1, 2, 3], { progress }), 3);
  assertEquals(taken, [1, 2, 3]);
});

test("a progress setter that throws, sends or aborts ends its own call alone", async () => {
  const onSecond = (act) => ({
    set sent(count) {
      if (count >= 2) act();
    },
  });
  const channel = create(1);
  const failing = channel.sendMany([1, 2, 3], { progress: onSecond(() => channel.no()) });
  const behind = channel.send(9);
  assertEquals(await channel.receive(), 1);
  await assertRejects(() => failing, TypeError, "no");
  assertEquals([await channel.receive(), await channel.receive(), await behind], [2, 9, undefined]);

  const sending = create(2);
  const options = { timeout: 5, progress: onSecond(() => sending.trySend(9)) };
  const late = await assertRejects(() => sending.sendMany([1, 2, 3], options));
  assertEquals([late.name, late.sent], ["TimeoutError", 2]);
});

test("the end of a channel overtakes no message in a busy loop", async () => {
  for (let round = 0; round < 100; round++) {
    for (const end = performance.now() + 1.5; performance.now() < end;);
    const channel = create(2);
    const order = [];
    const calls = [0, 1, 2].map(() =>
      channel.receive().then((value) => order.push(value), () => order.push("closed"))
    );
    channel.trySendMany([1, 2]);
    channel.close();
    channel.tryReceive();
    await Promise.all(calls);
    assertEquals(order, [1, 2, "closed"]);
  }
});

test("a codec that blocks on its own channel gets an error, with calls pending too", async () => {
  const channel = create(2, { ...fussy, read: () => channel.receiveSync() });
  const pending = channel.receive();
  channel.trySendMany([1, 2]);
  await assertRejects(() => pending, Error, "decoding another message");
});

testEach("return ends an iterator's steps at once, wherever they stand", async (create) => {
  const channel = create(1);
  const first = channel.receive();
  const iterator = channel[Symbol.asyncIterator]();
  const steps = Promise.all([iterator.next(), iterator.next()]);
  iterator.return();
  assert(await isPrompt(steps));
  channel.trySend(1);
  assertEquals([(await steps).map(({ done }) => done), await first], [[true, true], 1]);
});

test("a reason that batches share has no count, unless it is right for all", async () => {
  const channel = create(2);
  const controller = new AbortController();
  const progress = [{}, {}];
  const calls = progress.map((each) =>
    channel.sendMany([1, 2, 3], { signal: controller.signal, progress: each })
  );
  controller.abort();
  for (const call of calls) assertEquals("sent" in await assertRejects(() => call), false);
  assertEquals(progress, [{ sent: 2 }, { sent: 0 }]);
});

test("a reason that is used again for one batch at a time has each count", async () => {
  const stop = new Error("stop");
  for (const capacity of [1, 2]) {
    const controller = new AbortController();
    const call = create(capacity).sendMany([1, 2, 3], { signal: controller.signal });
    controller.abort(stop);
    assertEquals((await assertRejects(() => call)).sent, capacity);
  }
});

testEach("a channel is not drained while it owes its receiver an error", async (create) => {
  const channel = create(4, fussy);
  channel.trySendMany([1, 66]);
  channel.close();
  const buffer = [0, 0];
  const loop = async () => {
    while (!channel.drained) await channel.receiveMany(buffer);
  };
  await assertRejects(loop, Error, "cannot read 66");
  assertEquals([buffer[0], channel.drained], [1, true]);
});

test("a message costs the same with 10 selects pending as with 2,000", async () => {
  const cost = async (count) => {
    const shared = create(1);
    const controller = new AbortController();
    const calls = range(count).map((i) =>
      select([shared, i % 2 ? create(1) : shared], { signal: controller.signal })
    );
    await sleep(1);
    const loads = await recordCalls(Atomics, "load", async () => {
      shared.trySend(1);
      // A receive settles the selects behind it no sooner, so this waits for the wake-up.
      assertEquals((await calls[0]).value, 1);
    });
    controller.abort();
    await Promise.allSettled(calls);
    return loads.length;
  };
  // The check every 100 ms looks at every channel, and may fall into a run.
  const least = async (count) => Math.min(await cost(count), await cost(count), await cost(count));
  const [few, many] = [await least(10), await least(2000)];
  assert(many <= 2 * few, `${many} loads against ${few}`);
});

test("selects end when the last of their channels is drained, in any order", async () => {
  const [a, b, c] = [create(1), create(1), create(1)];
  const calls = [select([a, b]), select([a, c]), select([a])];
  a.close();
  await assertRejects(() => calls[2], ChannelClosedError);
  c.close();
  await assertRejects(() => calls[1], ChannelClosedError);
  b.trySend(7);
  assertEquals((await calls[0]).value, 7);
  const last = select([a, b]);
  await sleep(1);
  a.detach();
  await assertRejects(() => last, Error, "detached");
});

test("a thread does not pause while the microtasks that bring its message run", async () => {
  const channel = create(1, codecs.int32);
  let pauses = 0;
  await withFake(Atomics, "pause", () => pauses++, async () => {
    for (let i = 0; i < 200; i++) {
      const pending = channel.receive();
      await undefined;
      channel.trySend(i);
      assertEquals(await pending, i);
    }
  });
  assertEquals(pauses, 0);
});

test("an async timeout follows fake timers, and a blocking one real time", async () => {
  const channel = create(1);
  const timers = [];
  let calls;
  await withFake(globalThis, "setTimeout", (fire, ms) => timers.push({ fire, ms }), () => {
    channel.trySend(1);
    calls = [
      create(1).receive({ timeout: 5000 }),
      channel.flush({ timeout: 5000 }),
      select([create(1)], { timeout: 5000 }),
    ];
    for (const { fire, ms } of [...timers]) if (ms === 5000) fire();
  });
  for (const call of calls) assertEquals((await assertRejects(() => call)).name, "TimeoutError");
  await withFake(performance, "now", () => 7, () => {
    assertEquals(assertThrows(() => channel.sendSync(2, { timeout: 20 })).name, "TimeoutError");
  });
});

for (const host of ["no MessageChannel", "no timers", "frozen at import"]) {
  test(`async calls work or fail before any effect: ${host}`, () => {
    const program = new URL("./programs/odd_host.ts", import.meta.url);
    const { status, stdout, stderr } = runProgram(program, [host]);
    assertEquals([status, stdout.trim()], [0, "done"], stderr);
  });
}
