// What only a look at a broadcast's memory can bring about.

import { assertEquals, assertThrows } from "@std/assert";
import { SharedBroadcast, Subscription } from "../../mod.ts";
import { open } from "../../src/channel/handle.ts";
import { drain, range } from "../support/channels.ts";
import { test } from "../support/test.ts";
import { create, LOSSLESS, sendAll } from "./support.ts";

const ringOf = ({ handle }) => open("SharedBroadcast", handle).broadcast.ring;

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
