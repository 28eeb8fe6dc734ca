import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { ChannelClosedError } from "../../mod.ts";
import { Throttle } from "../../src/waiting/throttle.ts";
import { create, drain, range, testEach } from "../support/channels.ts";
import { recordCalls, sleep, test, withFake } from "../support/test.ts";

const CAPACITY = 64;

/** A full channel, whose receiver has taken one message in the last few milliseconds. */
async function farBehind(create) {
  const channel = create(CAPACITY);
  channel.trySendMany(range(CAPACITY));
  channel.tryReceive();
  channel.trySend(CAPACITY);
  await sleep(3);
  return channel;
}

test("a sleep is due only while the backlog outlasts it, however long it really takes", async () => {
  let [time, out] = [0, 0];
  const throttle = new Throttle({ capacity: 1000, countIn: () => out + 1000, countOut: () => out });
  const isDueAfter = (ms, taken, sleptMs) => {
    if (sleptMs > 0) {
      time += sleptMs;
      throttle.takeSync(0);
    }
    time += ms;
    out += taken;
    return throttle.isDue();
  };
  await withFake(performance, "now", () => time, () => {
    // Milliseconds awake, messages taken, milliseconds asleep, and whether a sleep is then due.
    const steps = [
      [0, 5000, 0, false], // It has no rate yet.
      [1, 501, 0, false],
      [1, 0, 0, false], // Nobody receives, so it parks.
      [0.5, 10, 0, false],
      [0.5, 10, 0, true],
      [0, 500, 1, true],
      [150, 1000, 1, false], // The sender paused, which says nothing about sleeps.
      [1, 100, 0, true],
      [0, 1000, 15, false], // That sleep was too long.
      [1, 100, 0, false],
      [14, 300, 0, true],
    ];
    assertEquals(steps.map((step) => step.with(3, isDueAfter(...step))), steps);
  });
});

testEach("a throttled sender needs no wake-up, and keeps its order", async (create) => {
  const channel = await farBehind(create);
  const sends = [channel.send(CAPACITY + 1), channel.sendMany([CAPACITY + 2])];
  const notified = await recordCalls(Atomics, "notify", () => channel.tryReceiveMany([0, 0]));
  await Promise.all(sends);
  assertEquals([notified, drain(channel)], [[], range(CAPACITY, 3)]);
});

test("a blocking send sleeps once, and then waits as usual", async () => {
  const channel = await farBehind(create);
  const waits = await recordCalls(Atomics, "wait", () => {
    assertEquals(assertThrows(() => channel.sendSync(0, { timeout: 200 })).name, "TimeoutError");
  });
  const isSleep = waits.map(([words]) => words.buffer !== channel.handle.buffer);
  assertEquals([isSleep[0], isSleep.lastIndexOf(true)], [true, 0]);
});

test("a sleep ends under fake timers, and then sees a close", async () => {
  const channel = await farBehind(create);
  let pending;
  await withFake(globalThis, "setTimeout", () => {}, () => void (pending = channel.send(0)));
  channel.close();
  await assertRejects(() => pending, ChannelClosedError);
});
