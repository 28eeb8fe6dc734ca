// What only a look at a broadcast's memory can bring about.

import { assert, assertEquals, assertThrows } from "@std/assert";
import { SharedBroadcast, SharedHeap, Subscription } from "../../mod.ts";
import { open } from "../../src/channel/handle.ts";
import { drain, range } from "../support/channels.ts";
import { test, withFake } from "../support/test.ts";
import { create, LOSSLESS, sendAll } from "./support.ts";

const ringOf = ({ handle }) => open(handle, undefined, "SharedBroadcast").broadcast.ring;

test("the count of missed messages is exact beyond every wrap", () => {
  const [capacity, laps, rounds] = [3, 2 ** 22, 300];
  const broadcast = create(capacity);
  const idle = SharedBroadcast.attach(broadcast.handle);
  const stalled = broadcast.subscribe();
  const { memory: { int32 }, slots } = ringOf(broadcast);
  sendAll(idle, range(2 * capacity));
  for (let round = 0; round < rounds; round++) {
    for (let i = 0; i < capacity; i++) int32[slots + 2 * i + 1] += 8 * laps; // As if sent meanwhile.
    sendAll(broadcast, range(capacity));
  }
  const lossless = broadcast.subscribe(LOSSLESS);
  assertEquals([sendAll(idle, range(5, 10)), drain(lossless)], [capacity, [10, 11, 12]]);
  const reader = Subscription.attach(stalled.handle);
  assertEquals([drain(reader), reader.missed], [
    [10, 11, 12],
    capacity * (2 + rounds * (laps + 1)),
  ]);
});

test("damage to a tag or a tally ends in an error, not in a hang", () => {
  const broadcast = create(8);
  const [first, second] = [broadcast.subscribe(), broadcast.subscribe()];
  sendAll(broadcast, range(4));
  new Float64Array(first.handle.tally)[0] = 1e6;
  assertThrows(() => first.tryReceive(), Error, "Shared memory is damaged");
  const { memory: { int32 }, slots } = ringOf(broadcast);
  int32[slots + 2 * 2 + 1] = 8000;
  assertThrows(() => drain(second), Error, "Shared memory is damaged");
});

test("subscriptions that have stalled for very long cost a lossless one nothing", () => {
  const capacity = 4;
  const broadcast = create(capacity, { heap: SharedHeap.create({ maxBytes: 2 ** 20 }) });
  const { memory: { int32 }, slots } = ringOf(broadcast);
  for (let round = 0; round < 80; round++) {
    broadcast.subscribe();
    for (let i = 0; i < capacity; i++) int32[slots + 2 * i + 1] += 8 * 2 ** 21;
    sendAll(broadcast, range(capacity));
    const lossless = broadcast.subscribe(LOSSLESS);
    assertEquals([sendAll(broadcast, range(5)), drain(lossless)], [capacity, range(capacity)]);
    lossless.close();
  }
});

/** Runs `rival` before each CAS of `body`'s that `isChosen` by its number. */
function interrupted(body, isChosen, rival) {
  const { compareExchange } = Atomics;
  let [step, isInRival] = [0, false];
  return withFake(Atomics, "compareExchange", (...args) => {
    if (!isInRival && isChosen(step++)) {
      isInRival = true;
      rival();
      isInRival = false;
    }
    return compareExchange(...args);
  }, body);
}

test("a receive ends although a sender overwrites the oldest message during each copy", async () => {
  const broadcast = create(256);
  const subscription = broadcast.subscribe();
  let sent = sendAll(broadcast, range(256));
  await interrupted(
    () => assertEquals(subscription.tryReceive(), subscription.missed),
    (step) => step < 10_000,
    () => broadcast.trySend(sent++),
  );
  assert(sent < 400, `${sent} were sent`);
  assertEquals(drain(subscription).length + 1 + subscription.missed, sent);
});

test("a message whose block cannot be cloned now stays for its subscription", () => {
  const heap = SharedHeap.create({ maxBytes: 2 ** 20 });
  const broadcast = create(2, { heap });
  const subscription = broadcast.subscribe(LOSSLESS);
  broadcast.trySend(heap.tryAllocate(7));
  const { references, owner } = open(broadcast.handle, undefined, "SharedBroadcast").settings.heap;
  const other = references.allocate(1, owner);
  const clones = range(references.clones.capacity).map(() => references.clone(other, owner));
  assertThrows(() => subscription.tryReceive(), RangeError, "clones already");
  references.close(clones[0], references.stampOf(clones[0]));
  const block = subscription.tryReceive();
  assertEquals([block.byteLength, subscription.missed], [7, 0]);
  block.close();
});
