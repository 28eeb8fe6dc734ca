// Who is woken, among real workers.

import { assert, assertEquals } from "@std/assert";
import { codecs } from "../../mod.ts";
import { create, MANY_TO_MANY, range, testEach } from "../support/channels.ts";
import { test, until, withFake } from "../support/test.ts";

const WORKER = new URL("./wake_worker.ts", import.meta.url);

const counters = () => new Int32Array(new SharedArrayBuffer(8));

test("a message wakes about one of six waiters, in every form", async ({ thread }) => {
  const workers = await Promise.all(range(6).map(() => thread(WORKER)));
  const { notify } = Atomics;
  for (const algorithm of MANY_TO_MANY) {
    for (const form of ["iterate", "receiveSync", "receiveMany", "select", "selectSync"]) {
      const [channel, other] = [0, 1].map(() => create(8, codecs.int32, { algorithm }));
      const count = counters();
      const done = workers.map((worker) => worker.call(form, channel.handle, other.handle, count));
      await until(() => Atomics.load(count, 1) === 6);
      let woken = 0;
      const counting = (...args) => {
        const heard = notify(...args);
        woken += heard;
        return heard;
      };
      await withFake(Atomics, "notify", counting, async () => {
        for (let i = 1; i <= 30; i++) {
          channel.trySend(i);
          // Not on the event loop, where a re-notify would count a worker that lacks a core as busy.
          while (Atomics.load(count, 0) < i) Atomics.wait(count, 0, i - 1, 1);
          await undefined;
        }
      });
      channel.close();
      other.close();
      await Promise.all(done);
      assert(woken <= 2 * 30, `${algorithm}, ${form}: ${woken} were woken`);
    }
  }
});

test("busy waiters swallow no wake-up", async ({ thread }) => {
  const workers = await Promise.all(range(4).map(() => thread(WORKER)));
  const channel = create(8);
  const gate = counters();
  const busy = [];
  for (const worker of workers.slice(1)) {
    busy.push(worker.call("waitThenWork", channel.handle, gate));
    await until(() => Atomics.load(gate, 1) === busy.length);
  }
  const received = workers[0].call("receiveWithoutPolls", channel.handle, gate);
  await until(() => Atomics.load(gate, 1) > busy.length);
  channel.trySend(5);
  assertEquals(await received, 5);
  Atomics.store(gate, 0, 1);
  Atomics.notify(gate, 0);
  channel.close();
  await Promise.all(busy);
});

test("more waiters than a channel has slots for each get a message", async ({ thread }) => {
  const channel = create(4);
  const received = (await thread(WORKER)).call("receiveOnMany", channel.handle, 150);
  await channel.sendMany(range(150));
  assertEquals((await received).sort((a, b) => a - b), range(150));
});

testEach("a thread's pending sends go on while it blocks", async (create, { thread }) => {
  const [jobs, results] = [create(128), create(16)];
  const done = (await thread(WORKER)).call("answerWithoutAwait", jobs.handle, results.handle);
  jobs.trySendMany(range(100));
  await until(() => jobs.size === 0);
  for (let i = 0; i < 100; i++) assertEquals(await results.receive(), i);
  jobs.close();
  await done;
});
