// Fencing a worker off, and tying a channel to one.

import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { ChannelClosedError, codecs, LeaseRevokedError, SharedChannel } from "../../mod.ts";
import { runtime } from "../../support/runtime.ts";
import {
  ALGORITHMS,
  create,
  drain,
  fussy,
  ONE_TO_ONE,
  range,
  testEach,
  testEachTransport,
} from "../support/channels.ts";
import { test, until } from "../support/test.ts";

const WORKER = new URL("./worker.ts", import.meta.url);

testEachTransport(
  "revoking fails pending and later calls, and touches nobody else",
  async (create) => {
    const channel = create(2);
    const lease = channel.lease();
    const leased = SharedChannel.attach(lease.handle);
    await leased.send(1);
    assertEquals(leased.tryReceive(), 1);
    const pending = leased.receive();
    assertEquals([lease.revoke(), lease.revoke()], [true, true]);
    assert(channel.trySend(2));
    await assertRejects(() => pending, LeaseRevokedError);
    for (const object of [leased, SharedChannel.attach(leased.handle)]) {
      const calls = {
        trySend: 3,
        trySendMany: [3],
        tryReceive: undefined,
        tryReceiveMany: [0],
        close: "x",
      };
      for (const [method, argument] of Object.entries(calls)) {
        assertThrows(() => object[method](argument), LeaseRevokedError);
      }
    }
    assertEquals(drain(SharedChannel.attach(channel.lease().handle)), [2]);
    leased.detach();
  },
);

test("revoking wakes a blocked worker, which takes no later message", async ({ thread }) => {
  const worker = await thread(WORKER);
  for (const algorithm of ALGORITHMS) {
    const channel = create(1, codecs.value(), { algorithm });
    const lease = channel.lease();
    const entered = new Int32Array(new SharedArrayBuffer(4));
    const call = worker.call("invoke", lease.handle, "receiveSync", [], entered);
    await until(() => Atomics.load(entered, 0));
    lease.revoke();
    channel.trySend(1);
    await assertRejects(() => call, Error, "revoked");
    assertEquals(await channel.receive(), 1);
  }
});

testEach("a role passes on only when its revoked holder has left its call", (create) => {
  let hook = () => {};
  const codec = { ...fussy, write: (value, writer) => [fussy.write(value, writer), hook(value)] };
  const channel = create(4, codec);
  const lease = channel.lease();
  hook = (value) => {
    if (value === 1) assertEquals([lease.revoke(), channel.trySend(9)], [false, false]);
  };
  assert(SharedChannel.attach(lease.handle, codec).trySend(1));
  assertEquals([lease.revoke(), channel.trySend(2), drain(channel)], [true, true, [1, 2]]);
}, ONE_TO_ONE);

test('on "spsc" a successor resumes after a holder that exited inside a call', async ({ thread }) => {
  const channel = create(4, fussy, { algorithm: "spsc" });
  const lease = channel.lease();
  const worker = await thread(new URL("../survival/stuck_worker.ts", import.meta.url));
  const entered = new Int32Array(new SharedArrayBuffer(4));
  worker.call("stickInSend", lease.handle, entered);
  await until(() => Atomics.load(entered, 0));
  await worker.terminate();
  assertEquals([lease.revoke(), channel.trySend(9)], [false, false]);
  assertEquals([lease.revoke({ exited: true }), channel.trySend(2), drain(channel)], [true, true, [
    1,
    2,
  ]]);
});

test("lease entries are reused without reviving old handles", () => {
  const channel = create(1);
  const first = channel.lease();
  first.revoke();
  const leases = range(4096).map(() => channel.lease());
  assertThrows(() => channel.lease(), RangeError, "4096 leases");
  first.revoke();
  assertThrows(() => SharedChannel.attach(first.handle).tryReceive(), LeaseRevokedError);
  assertEquals(SharedChannel.attach(leases.at(-1).handle).trySend(1), true);
  assertThrows(() => SharedChannel.attach(leases[0].handle).lease(), TypeError, "itself leased");
});

test("a tied worker's crash closes the channel with its error", async ({ thread }) => {
  const worker = await thread(WORKER);
  const [tied, untied] = [create(1), create(1)];
  tied.tie(worker.worker);
  untied.tie(worker.worker)();
  worker.call("crash").catch(() => {});
  await assertRejects(() => tied.receive(), ChannelClosedError, "out of cheese");
  assertEquals(untied.closed, false);
  assertThrows(() => untied.tie({}), TypeError, "Worker");
});

test("a tied worker's exit closes the channel after its last message", async ({ thread }) => {
  const worker = await thread(WORKER);
  const channel = create(1);
  channel.tie(worker.worker);
  worker.call("sendAndExit", channel.handle, 1);
  assertEquals(await channel.receive(), 1);
  await assertRejects(() => channel.receive(), ChannelClosedError, "worker exited");
}, { skip: runtime === "deno" }); // Deno's Web Workers report no exit.

test("a tied worker_threads worker's exit closes the channel on every runtime", async () => {
  const { Worker } = await import("node:worker_threads");
  const channel = create(1);
  channel.tie(
    new Worker(new URL("./programs/worker_data.ts", import.meta.url), {
      workerData: channel.handle,
    }),
  );
  assertEquals(await channel.receive(), 8);
  await assertRejects(() => channel.receive(), ChannelClosedError, "worker exited with code 0");
});
