// A share of what `npm run verify` does at length.

import { assert, assertEquals } from "@std/assert";
import { SharedChannel } from "../../mod.ts";
import { create, drain, fussy } from "../support/channels.ts";
import { test, until } from "../support/test.ts";
import { killWorkers } from "./kills.ts";
import { soak } from "./soak.ts";

test("survivors of killed workers see nothing doubled, torn or out of order", async () => {
  assert((await killWorkers(16, 1)).delivered > 0);
});

test("a sender that dies half-way through a message blocks nobody, and its cache of cells shows as held", async ({ thread }) => {
  const channel = create(2, fussy);
  const worker = await thread(new URL("./stuck_worker.ts", import.meta.url));
  const entered = new Int32Array(new SharedArrayBuffer(4));
  worker.call("stickInSend", channel.handle, entered);
  await until(() => Atomics.load(entered, 0));
  await worker.terminate();
  const other = SharedChannel.attach(channel.handle, fussy);
  assertEquals([other.trySendMany([2, 3]), drain(other)], [1, [1, 2]]);
  assertEquals(channel.memoryUsage().heldBytes, 2 * 320);
});

test("a short soak loses and leaks nothing", async () => {
  assertEquals((await soak(200_000)).length, 20);
});
