// Senders that finish, ties to workers, and calls that do not keep the process alive.

import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { EventEmitter } from "node:events";
import { ChannelClosedError, SharedChannel } from "../../mod.ts";
import { ALGORITHM_NAMES } from "../../src/transports/algorithms.ts";
import { heapBytes } from "../../support/heap.ts";
import { drain, range } from "../support/channels.ts";
import { runProgram, sleep, test } from "../support/test.ts";

const create = (options) => SharedChannel.create({ capacity: 2, ...options });
const attach = ({ handle }) => SharedChannel.attach(handle);
const reasonOf = (channel) => assertThrows(() => channel.trySend(1), ChannelClosedError).reason;

test("the last of the senders to finish closes the channel, and each counts once", async () => {
  const channel = create({ senders: 3 });
  const [first, second, third] = range(3).map(() => attach(channel));
  first.trySend(1);
  await Promise.all([first.finish(), first.finish()]);
  first.finishSync();
  second.finishSync();
  assertEquals([channel.closed, third.trySend(2)], [false, true]);
  await third.finish();
  assertEquals([channel.closed, [...channel], reasonOf(channel)], [true, [1, 2], undefined]);
  channel.finishSync();
  assertThrows(() => create({ senders: 0 }), RangeError, "senders");
});

test("every kind of send throws on an object that has finished, and it can still receive", async () => {
  const channel = create({ senders: 2 });
  channel.finishSync();
  for (const name of ["trySend", "sendSync", "forceSend", "send"]) {
    await assertRejects(async () => await channel[name](1), ChannelClosedError, "has finished");
  }
  for (const name of ["trySendMany", "sendManySync", "sendMany"]) {
    await assertRejects(async () => await channel[name]([1]), ChannelClosedError, "has finished");
  }
  attach(channel).trySend(7);
  assertEquals(drain(channel), [7]);
});

test("a finish comes after the object's pending sends, which pendingSends counts", async () => {
  for (const algorithm of ALGORITHM_NAMES) {
    const channel = create({ algorithm });
    const controller = new AbortController();
    const sends = [...range(4).map((i) => channel.send(i)), channel.sendMany([4, 5])];
    const aborted = channel.send(9, { signal: controller.signal }).catch(() => {});
    const ended = [channel.flush(), channel.finish()];
    assertEquals([channel.pendingSends, channel.closed], [4, false]);
    controller.abort();
    assertEquals(channel.pendingSends, 3);
    const received = [];
    for await (const value of attach(channel)) received.push(value);
    await Promise.all([...sends, aborted, ...ended]);
    assertEquals([received, channel.pendingSends], [range(6), 0], algorithm);
  }
});

test("finishSync blocks for the pending sends", async ({ thread }) => {
  const channel = create();
  const worker = await thread(new URL("./ending_worker.ts", import.meta.url));
  const received = worker.call("collect", channel.handle);
  for (const i of range(50)) channel.send(i);
  channel.finishSync();
  assertEquals([channel.closed, await received], [true, range(50)]);
});

test("a detached or revoked object does not count as finished", async () => {
  const channel = create({ capacity: 1 });
  const lease = channel.lease();
  const [leased, detached] = [attach(lease), attach(channel)];
  lease.revoke();
  assertThrows(() => leased.finishSync(), Error, "revoked");
  const calls = [detached.send(1), detached.send(2), detached.finish()];
  detached.detach();
  const outcomes = await Promise.allSettled(calls);
  assertEquals(outcomes.map(({ status }) => status), ["fulfilled", "rejected", "rejected"]);
  assertEquals(channel.closed, false);
});

test("with several senders, the end of a writable stream is a finish", async () => {
  const channel = create({ senders: 2 });
  await attach(channel).writable().close();
  assertEquals(channel.closed, false);
  await attach(channel).writable().close();
  assertEquals(channel.closed, true);
});

test("what an object does after its finish harms neither its flush nor the other senders", async () => {
  const channel = create({ senders: 2 });
  const [finished, other] = [attach(channel), attach(channel)];
  const calls = [finished.sendMany([1, 2, 3]), finished.flush(), finished.finish()];
  await assertRejects(() => finished.send(8), ChannelClosedError);
  await assertRejects(() => finished.sendMany([8]), ChannelClosedError);
  await assertRejects(() => finished.writable().getWriter().write(8), ChannelClosedError);
  for (const value of [1, 2, 3]) assertEquals(await channel.receive(), value);
  await Promise.all(calls);
  assertEquals([other.trySend(4), drain(channel)], [true, [4]]);
});

test("on a one-to-one algorithm, a finish passes the sender's role on", () => {
  for (const algorithm of ["spsc", "seymour"]) {
    const channel = create({ algorithm, senders: 2 });
    for (const value of [1, 2]) {
      const sender = attach(channel);
      sender.trySend(value);
      sender.finishSync();
    }
    assertEquals([...channel], [1, 2]);
  }
});

test("changes between ref and unref do not put off the check for a lost wake-up", async () => {
  const channel = create();
  let received;
  channel.receive().then((value) => received = value);
  await sleep(20);
  const { notify } = Atomics;
  Atomics.notify = () => 1; // As if the sender had died before it.
  try {
    attach(channel).trySend(1);
  } finally {
    Atomics.notify = notify;
  }
  while (received === undefined) {
    channel.unref().ref();
    await sleep(2);
  }
  assertEquals(received, 1);
});

test("close takes an error for its message", () => {
  const channel = create();
  assertThrows(() => channel.close({ message: "no" }), TypeError, "a string or an Error");
  channel.close(new RangeError("disk full"));
  assertEquals(reasonOf(channel), "disk full");
});

test("with allowExit, only a crash or a code other than 0 closes a tied channel", () => {
  for (
    const [event, argument, reason] of [
      ["exit", 0, undefined],
      ["exit", 2, "worker exited with code 2"],
      ["error", new Error("boom"), "worker crashed: boom"],
    ]
  ) {
    const [worker, channel, strict] = [new EventEmitter(), create(), create()];
    channel.tie(worker, { allowExit: true });
    strict.tie(worker);
    worker.emit(event, argument);
    assertEquals([channel.closed && reasonOf(channel), strict.closed], [reason ?? false, true]);
    const later = create();
    later.tie(worker);
    assertEquals(later.closed, event === "exit");
  }
  assertThrows(() => create().tie(new EventEmitter(), { allowExit: 1 }), TypeError, "allowExit");
});

test("a tie after a worker's end closes the channel", async ({ thread }) => {
  const { worker } = await thread(new URL("./ending_worker.ts", import.meta.url));
  const { Worker } = await import("node:worker_threads");
  const ended = new Worker("", { eval: true });
  await new Promise((resolve) => ended.on("exit", resolve));
  const [late, lenient, live] = [create(), create(), create()];
  late.tie(ended);
  lenient.tie(ended, { allowExit: true }); // Its code is not known any more.
  live.tie(worker);
  assertEquals([late.closed, lenient.closed, live.closed], [true, true, false]);
});

test("a worker has one set of listeners, and closed channels are let go", async () => {
  const worker = new EventEmitter();
  const unties = [];
  const states = range(1000).map((i) => {
    const channel = create();
    unties.push(channel.tie(worker));
    (i % 2 ? channel : attach(channel)).close();
    return new WeakRef(channel.handle.buffer);
  });
  assertEquals([worker.listenerCount("error"), worker.listenerCount("exit")], [1, 1]);
  await sleep(1);
  heapBytes();
  const kept = states.filter((state) => state.deref() !== undefined).length;
  assert(kept < 100, `${kept} buffers are kept`);
  for (const untie of [...unties, ...unties]) untie();
  assertEquals(worker.eventNames(), []);
});

test("the calls of an unreferenced object do not keep the process alive, and still settle", () => {
  const { status, stdout, stderr } = runProgram(new URL("./programs/unref.ts", import.meta.url));
  assertEquals([status, stdout], [0, "heard 1\nTimeoutError\n"], stderr);
});
