// Recycling, closing, and tasks that nobody waits for.

import { assert, assertEquals } from "@std/assert";
import { range } from "../support/channels.ts";
import { sleep, until } from "../support/test.ts";
import { collect, counters, errorOf, Gate, poolTest, serverTest } from "./support.ts";

const sharesOf = (workers) =>
  [...Map.groupBy(workers, (each) => each).values()].map((a) => a.length);

serverTest(
  "a worker is recycled after its calls, and cleans up before its successor",
  async (open) => {
    const [lock, disposed] = [counters(), counters()];
    const pool = open({ recycle: { calls: 3 }, data: { lock, disposed } });
    const workers = await Promise.all(range(7).map(() => pool.call.identity()));
    for (const _ of range(3)) workers.push(pool.runSync("identity", [], { timeout: 30_000 }));
    workers.push(await pool.call.retire(), await pool.call.identity());
    await pool.close();
    assertEquals([sharesOf(workers), lock[1], disposed[0]], [[3, 3, 3, 2, 1], 0, 5]);
  },
);

serverTest(
  "one with other calls overlaps its successor, whose start is tried again",
  async (open) => {
    const [lock, gate] = [counters(), new Gate()];
    const pool = open({ concurrency: 3, data: { lock }, onWorkerError() {} });
    const held = range(2).map(() => pool.call.hold(gate.words));
    const first = await pool.call.retire();
    const later = pool.call.identity();
    await until(() => lock[1] > 0);
    assertEquals(pool.stats.workers, 1);
    gate.release();
    assertEquals(await Promise.all(held), [first, first]);
    assert(await later !== first);
  },
);

serverTest("no more are recycled while as many retire as the pool has", async (open) => {
  const [gate, disposed] = [new Gate(), counters()];
  const pool = open({ concurrency: 2, recycle: { calls: 2 }, data: { disposed } });
  const held = pool.call.hold(gate.words);
  const workers = [];
  for (const _ of range(10)) workers.push(await pool.call.identity());
  assertEquals(sharesOf(workers), [1, 9]);
  const closed = pool.close();
  await sleep(20);
  gate.release();
  await Promise.all([held, closed]);
  assertEquals(disposed[0], 2);
});

serverTest("the reader of a retired worker's stream may await calls", async (open) => {
  const pool = open({ recycle: { calls: 1 } });
  for await (const item of pool.stream("range", [100])) if (item === 0) await pool.call.identity();
});

serverTest("a close may reject the calls that have not begun", async (open) => {
  const [pool, gate] = [open(), new Gate()];
  const held = pool.call.hold(gate.words);
  await gate.reached();
  const waiting = range(3000).map((i) => pool.run("note", [i], { key: i % 2 ? i : undefined }));
  const errors = Promise.all([...waiting, pool.each("note", [])].map(errorOf));
  const closed = pool.close({ waiting: "reject" });
  assertEquals(new Set((await errors).map(({ name }) => name)), new Set(["PoolClosedError"]));
  gate.release();
  await Promise.all([held, closed]);
});

serverTest("a close ends although a set-up never does", async (open) => {
  const pool = open({ data: { hangsFrom: 0 } });
  assertEquals((await errorOf(pool.run("identity", [], { timeout: 5 }))).name, "TimeoutError");
  await pool.close();
});

serverTest("a task whose loop was left holds up neither calls nor a close", async (open) => {
  const disposed = counters();
  const pool = open({ data: { disposed } });
  const worker = await pool.call.identity();
  for await (const _ of pool.stream("stalls", [])) {
    await sleep(20);
    break;
  }
  assertEquals(await pool.call.identity(), worker);
  await pool.close();
  assertEquals([disposed[0], pool.stats.running], [1, 0]);
});

poolTest("one that holds its thread is stopped at a close", async (open) => {
  const [pool, first, never] = [open(), new Gate(), new Gate()];
  first.release();
  for await (const _ of pool.map("hold", [first.words, never.words])) {
    await never.reached();
    break;
  }
  await pool.close();
  never.release();
});

poolTest("a map that is left in a full pool leaves no rejection behind", async (open) => {
  const [pool, gate] = [open({ maxPending: 0 }), new Gate()];
  let resume;
  async function* source() {
    yield 1;
    yield await new Promise((resolve) => resume = resolve);
  }
  for await (const _ of pool.map("echo", source())) break;
  const held = pool.call.holdAsync(gate.words);
  resume(2);
  await gate.reached();
  const closed = pool.close();
  gate.release();
  await Promise.all([held, closed]);
  assertEquals(pool.stats.done, 2);
});

serverTest("any number of streams can wait for their readers beside a call", async (open) => {
  const pool = open();
  const streams = range(4200).map(() => pool.stream("range", [40]));
  await Promise.all(streams.map((stream) => stream.next()));
  await pool.call.identity();
  assertEquals((await collect(streams[4199])).length, 39);
});

serverTest("a paused stream holds up no call for a worker that cannot start", async (open) => {
  for (const fault of ["failsFrom", "hangsFrom"]) {
    const pool = open({ size: 2, data: { starts: counters(), [fault]: 1 }, onWorkerError() {} });
    let count = 0;
    for await (const item of pool.stream("range", [100])) count = await pool.call.note(item);
    assertEquals(count, 100);
  }
});

serverTest(
  "runSync gets a successor for a worker whose last result it cannot hear",
  async (open) => {
    const pool = open({ recycle: { calls: 1 } });
    const text = pool.call.text(2 ** 20);
    assertEquals([pool.runSync("note", [0], { timeout: 30_000 }), (await text).length], [
      1,
      2 ** 20,
    ]);
  },
);
