import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { WorkerCrashedError } from "../../src/pool/mod.ts";
import { range } from "../support/channels.ts";
import { sleep, until } from "../support/test.ts";
import { blockUntil, counters, errorOf, Gate, poolTest } from "./support.ts";

poolTest("a call that is aborted or times out while it waits never begins", async (open) => {
  const [counts, gate] = [counters(), new Gate()];
  const pool = open({ data: { counts } });
  const held = pool.call.hold(gate.words);
  await gate.reached();
  const controller = new AbortController();
  const { signal } = controller;
  // Some are in the queue, and some behind it.
  const calls = range(6000).map((i) =>
    i % 2 ? pool.call.count(1) : errorOf(pool.run("count", [0], { signal }))
  );
  assertEquals((await errorOf(pool.run("count", [0], { timeout: 5 }))).name, "TimeoutError");
  controller.abort("enough");
  assertEquals([await calls[0], await calls[5998], pool.stats.waiting], ["enough", "enough", 3000]);
  assertEquals(await errorOf(pool.run("count", [0], { signal })), "enough");
  gate.release();
  await Promise.all([held, ...calls]);
  assertEquals([...counts], [0, 3000, 0, 0]);
});

poolTest(
  "a running task is told, in a loop or by its signal, and keeps its worker",
  async (open) => {
    const pool = open({ grace: 30_000 });
    const worker = await pool.call.identity();
    for (const task of ["untilAborted", "untilSignal"]) {
      const [counts, controller] = [counters(), new AbortController()];
      const call = errorOf(pool.run(task, [counts], { signal: controller.signal }));
      await until(() => counts[0] === 1);
      controller.abort();
      assertEquals((await call).name, "AbortError");
      assertEquals(await pool.call.isAborted(), [false, false]);
      assertEquals([counts[1], await pool.call.identity()], [1, worker]);
    }
  },
);

poolTest(
  "after a waiting call and then a running one are aborted, a third starts",
  async (open) => {
    const [pool, gate] = [open({ grace: 10 }), new Gate()];
    const worker = await pool.call.identity();
    const [running, waiting] = [new AbortController(), new AbortController()];
    const calls = [running, waiting].map(({ signal }) =>
      errorOf(pool.run("hold", [gate.words], { signal }))
    );
    const third = pool.call.identity();
    await gate.reached();
    waiting.abort(2);
    running.abort(1);
    assertEquals(await Promise.all(calls), [1, 2]);
    assert(await third !== worker);
    // On Deno the old worker goes on from here, and must take nothing.
    gate.release();
    const workers = await Promise.all(range(3000).map(() => pool.call.identity()));
    assertEquals([new Set(workers), gate.entered], [new Set([await third]), 1]);
  },
);

poolTest(
  "calls begun beside a task that outlasts its grace finish in their worker",
  async (open) => {
    const [gate, never, errors] = [new Gate(), new Gate(), []];
    const pool = open({ concurrency: 3, grace: 10, onWorkerError: (error) => errors.push(error) });
    const worker = await pool.call.identity();
    const controller = new AbortController();
    const aborted = errorOf(pool.run("holdAsync", [never.words], { signal: controller.signal }));
    const beside = range(2).map(() => pool.call.holdAsync(gate.words));
    await Promise.all([gate.reached(2), never.reached()]);
    controller.abort();
    await aborted;
    assert(await pool.call.identity() !== worker);
    assertEquals([pool.stats.workers, (await pool.each("add", [1, 2])).length, errors], [1, 1, []]);
    gate.release();
    assertEquals(await Promise.all(beside), [worker, worker]);
    await until(() => errors.length === 1);
    assertMatch(errors[0].message, /replaced, because holdAsync had not ended 10 ms after/);
  },
);

poolTest("they are lost if such a task holds their thread", async (open) => {
  const [pool, gate, never] = [open({ concurrency: 3, grace: 10 }), new Gate(), new Gate()];
  const beside = errorOf(pool.call.holdAsync(gate.words));
  const retried = pool.run("holdAsync", [gate.words], { retries: 1 });
  await gate.reached(2);
  const controller = new AbortController();
  errorOf(pool.run("hold", [never.words], { signal: controller.signal }));
  await never.reached();
  controller.abort();
  assert(await beside instanceof WorkerCrashedError);
  assertMatch((await beside).message, /replaced, because hold had not ended 10 ms after/);
  await gate.reached(3);
  gate.release();
  never.release();
  await retried;
});

poolTest("a call may have a grace of its own", async (open) => {
  const pool = open({ grace: 0 });
  const worker = await pool.call.identity();
  const gate = new Gate();
  const spared = errorOf(pool.run("hold", [gate.words], { runTimeout: 1, grace: Infinity }));
  assertMatch((await spared).message, /after 1 ms of running/);
  await sleep(50);
  gate.release();
  assertEquals(await pool.call.identity(), worker);

  const [patient, never] = [open({ grace: Infinity }), new Gate()];
  await errorOf(patient.run("holdAsync", [never.words], { runTimeout: 1, grace: 5 }));
  assertEquals(await patient.call.add(1, 2), 3);
});

poolTest("runTimeout counts from the task's start, in every form of a call", async (open) => {
  const [gate, never] = [new Gate(), new Gate()];
  const pool = open({ grace: 0, data: { gate: never.words } });
  const held = pool.call.hold(gate.words);
  const waiting = pool.run("add", [1, 2], { runTimeout: 1500 });
  await gate.reached();
  await sleep(1600);
  gate.release();
  assertEquals(await Promise.all([held.then(() => 0), waiting]), [0, 3]);
  const options = { runTimeout: 5 };
  for (
    const call of [
      () => pool.run("holdSharedAsync", [], options),
      () => pool.run("holdSharedAsync", ["x".repeat(300_000)], options),
      () => pool.map("holdSharedAsync", [0], options).next(),
      () => pool.stream("holdSharedAsync", [], options).next(),
      () => pool.runSync("holdSharedAsync", [], { ...options, timeout: 30_000 }),
    ]
  ) await assertRejects(async () => await call(), Error, "after 5 ms of running (runTimeout)");
});

poolTest("a timeout ends a running call, and costs a worker that does not stop", async (open) => {
  const gate = new Gate();
  const pool = open({ grace: 0, data: { gate: gate.words } });
  const worker = await pool.call.identity();
  const call = pool.run("holdShared", [], { timeout: 30 });
  blockUntil(() => gate.entered === 1);
  await assertRejects(() => call, Error, "after 30 ms");
  assert(await pool.call.identity() !== worker);
  gate.release();
});

poolTest("a timeout spares a call whose result is in", async (open) => {
  const counts = counters();
  const pool = open({ data: { counts } });
  await pool.call.echo(0);
  await sleep(1);
  const call = pool.run("count", [0], { timeout: 1 });
  pool.call.count(0);
  blockUntil(() => Atomics.load(counts, 0) === 2);
  assertEquals(await call, 0);
});

poolTest(
  "aborts that race their calls leave each settled once, and no mark behind",
  async (open) => {
    const counts = counters(3000);
    const pool = open({ size: 2, data: { counts }, grace: 30_000 });
    await pool.each("identity", []);
    for (let i = 0; i < counts.length; i++) {
      const controller = new AbortController();
      const call = pool.run("count", [i], { signal: controller.signal }).catch(() => 0);
      for (let turns = i % 24; turns > 0; turns--) await undefined;
      controller.abort();
      assertEquals(await call, 0);
    }
    await until(() => pool.stats.running === 0);
    assertEquals(pool.stats, { workers: 2, waiting: 0, running: 0, done: 3002 });
    const flags = await Promise.all(range(100).map(() => pool.call.isAborted()));
    assert(!flags.flat().includes(true) && counts.every((count) => count <= 1));
  },
);

poolTest("a task whose result is on its way by postMessage has ended in time", async (open) => {
  const counts = counters();
  const pool = open({ grace: 0, data: { counts } });
  const worker = await pool.call.identity();
  const controller = new AbortController();
  const calls = [{ timeout: 1 }, { signal: controller.signal }]
    .map((options) => pool.run("text", [2 ** 20], options).catch(() => "aborted"));
  pool.call.count(0);
  blockUntil(() => Atomics.load(counts, 0) === 1);
  controller.abort();
  pool.runSync("nap", [250], { timeout: 30_000 });
  assertEquals([(await calls[0]).length, await calls[1]], [2 ** 20, "aborted"]);
  assertEquals(await pool.call.identity(), worker);
});
