// Priorities and keys.

import { assert, assertEquals, assertRejects } from "@std/assert";
import { range } from "../support/channels.ts";
import { seededRandom, sleep, until } from "../support/test.ts";
import { blockUntil, collect, counters, errorOf, Gate, poolTest, serverTest } from "./support.ts";

const PRIORITIES = ["high", "normal", "low"];

/** A key for each of the pool's workers. */
async function keysOf(pool, count) {
  const keys = new Map();
  for (let key = 0; keys.size < count; key++) {
    keys.set(await pool.run("identity", [], { key }), key);
  }
  return [...keys.values()];
}

serverTest("calls begin by priority and then in order, with keys or without", async (open) => {
  const [pool, gate, random] = [open(), new Gate(), seededRandom(1)];
  const held = pool.call.hold(gate.words);
  await gate.reached();
  const made = range(20_000).map((i) => [Math.floor(3 * random()), i]);
  const calls = made.map(([level, i]) =>
    pool.run("note", [[level, i]], { priority: PRIORITIES[level], key: i % 3 ? undefined : i })
  );
  gate.release();
  // The worker comes to the end of its queues while their backlogs stay here.
  Atomics.wait(counters(), 0, 0, 100);
  await Promise.all([held, ...calls]);
  assertEquals(await pool.call.notes(), made.sort((a, b) => a[0] - b[0] || a[1] - b[1]));
});

poolTest("a high call begins although this thread never helps the backlog along", async (open) => {
  const [counts, gate] = [counters(), new Gate()];
  const pool = open({ data: { counts, gate: gate.words } });
  const calls = [pool.call.holdShared()];
  await gate.reached();
  calls.push(...range(10_000).map(() => pool.call.count(0)));
  const high = pool.run("count", [0], { priority: "high" });
  gate.release();
  blockUntil(() => Atomics.load(counts, 0) > 0);
  assertEquals(await high, 0);
  await Promise.all(calls);
});

serverTest("keys spread evenly, keep to their workers, and hold up no other", async (open) => {
  const [pool, gate] = [open({ size: 3 }), new Gate()];
  for (const keyOf of [(i) => i, (i) => 3 * i, (i) => `tenant-${i}`]) {
    const ask = () =>
      Promise.all(range(900).map((i) => pool.run("identity", [], { key: keyOf(i) })));
    const workers = await ask();
    assertEquals(await ask(), workers);
    const shares = [...Map.groupBy(workers, (each) => each).values()].map(({ length }) => length);
    assert(shares.length === 3 && shares.every((share) => share > 240), shares.join());
  }
  const [first, second] = await keysOf(pool, 3);
  const behind = [pool.run("hold", [gate.words], { key: first })];
  behind.push(...range(3000).map((i) => pool.run("note", [i], { key: first })));
  await gate.reached();
  await Promise.all([pool.run("identity", [], { key: second }), pool.call.identity()]);
  gate.release();
  await Promise.all(behind);
  assertEquals(await pool.run("notes", [], { key: first }), range(3000));
});

serverTest("calls of a key keep their order, whichever way they travel", async (open) => {
  const pool = open({ concurrency: 4 });
  const entries = range(40).map((i) => [i, i % 3 ? "" : "x".repeat(300_000)]);
  await Promise.all(entries.map((entry) => pool.run("note", [entry], { key: "a" })));
  assertEquals((await pool.call.notes()).map(([i]) => i), range(40));
});

serverTest("a successor inherits a slot with its waiting calls", async (open) => {
  const pool = open({ size: 2 });
  const key = "tenant";
  const before = await pool.run("identity", [], { key });
  const fatal = errorOf(pool.run("exit", [], { key }));
  await Promise.all([fatal, ...range(1000).map((i) => pool.run("note", [i], { key }))]);
  assertEquals(await pool.run("notes", [], { key }), range(1000));
  assert(await pool.run("identity", [], { key }) !== before);
});

serverTest(
  "a key starts its own worker and no other, and keeps it from shrinking",
  async (open) => {
    const pool = open({ size: { max: 4 } });
    await Promise.all(range(100).map(() => pool.run("identity", [], { key: "one" })));
    assertEquals(pool.stats.workers, 1);

    const elastic = open({ size: { max: 2, idleTimeout: 1000 } });
    const keys = await keysOf(elastic, 2);
    const workers = new Set();
    for (const end = performance.now() + 1500; performance.now() < end; await sleep(5)) {
      for (const key of keys) workers.add(await elastic.run("identity", [], { key }));
    }
    assertEquals(workers.size, 2);
    await until(() => elastic.stats.workers === 0);
  },
);

serverTest("every form of a call takes a key, which passes a paused stream", async (open) => {
  const pool = open({ size: 2 });
  const options = { key: 7, priority: "low" };
  const worker = pool.runSync("identity", [], { ...options, timeout: 30_000 });
  assertEquals(await collect(pool.map("identity", range(5), options)), Array(5).fill(worker));
  for await (const _ of pool.stream("range", [100], options)) {
    assertEquals(await pool.run("identity", [], options), worker);
  }
});

serverTest("a bad option of a call is named, and nothing is accepted", async (open) => {
  const pool = open();
  for (
    const [options, text] of [
      [{ priority: "urgent" }, "priority must be one of high, normal, low"],
      [{ key: {} }, "key must be a string or a number"],
      [{ key: null }, "key must be a string or a number"],
      [{ runTimeout: -1 }, "runTimeout must be 0 or more"],
      [{ grace: "long" }, "grace must be 0 or more"],
    ]
  ) {
    for (
      const call of [
        () => pool.run("identity", [], options),
        () => pool.runSync("identity", [], options),
        () => pool.map("identity", [0], options).next(),
        () => pool.stream("range", [1], options).next(),
      ]
    ) await assertRejects(async () => await call(), Error, text);
  }
  await assertRejects(() => pool.session({ retries: 1 }), TypeError, '"retries"');
  await assertRejects(() => pool.started({ wait: 1 }), TypeError, '"wait"');
  await assertRejects(() => pool.close({ waiting: "drop" }), TypeError, "finish, reject");
  assertEquals([pool.stats.done, typeof await pool.call.identity()], [0, "number"]);
});
