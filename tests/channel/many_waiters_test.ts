// What waiting costs, counted in atomic steps.

import { assert, assertEquals } from "@std/assert";
import { SharedChannel } from "../../mod.ts";
import { create, range } from "../support/channels.ts";
import { recordCalls, test, until, withFake } from "../support/test.ts";

async function loadsFor(waiters) {
  const channel = create(4);
  const loads = await recordCalls(Atomics, "load", async () => {
    const received = range(waiters).map(() => SharedChannel.attach(channel.handle).receive());
    for (const i of range(waiters)) await channel.send(i);
    assertEquals((await Promise.all(received)).sort((a, b) => a - b), range(waiters));
  });
  return loads.length;
}

test("a message costs the same however many objects wait for one", async () => {
  const [few, many] = [await loadsFor(500), await loadsFor(4000)];
  assert(many < 3 * 8 * few, `${few} loads for 500 waiters, and ${many} for 4,000`);
});

test("the fallback poll looks into few idle channels, and finds one whose waker died", async () => {
  const channels = range(2000).map(() => create(1));
  const received = channels.map((channel) => channel.receive());
  const { load } = Atomics;
  const seen = new Set();
  let lookedInto = 0;
  // Every look of one poll comes before a microtask.
  const noting = (array, index) => {
    if (seen.size === 0) queueMicrotask(() => lookedInto ||= seen.size);
    seen.add(array.buffer);
    return load(array, index);
  };
  await withFake(Atomics, "load", noting, () => until(() => lookedInto > 0));
  assert(lookedInto <= 300, `It looked into ${lookedInto}`);

  await withFake(Atomics, "notify", () => 0, () => channels.forEach((each, i) => each.trySend(i)));
  assertEquals(await Promise.all(received), range(2000));
});
