import { assert, assertEquals, assertRejects } from "@std/assert";
import { range } from "../support/channels.ts";
import { sleep, until } from "../support/test.ts";
import { counters, errorOf, Gate, poolTest, recorded, workerFile } from "./support.ts";

poolTest("each runs once on every worker, a busy one too, and before later calls", async (open) => {
  const [pool, gate] = [open({ size: 3 }), new Gate()];
  const held = pool.call.hold(gate.words);
  await gate.reached();
  const identities = pool.each("identity", []);
  const many = range(20).map((i) => pool.each("echo", [i]));
  setTimeout(() => gate.release(), 20);
  assertEquals(new Set([...await identities, await held]).size, 3);
  assertEquals(await Promise.all(many), range(20).map((i) => [i, i, i]));

  pool.each("keep", [new ArrayBuffer(2 ** 20)]);
  const lengths = await Promise.all(range(50).map(() => pool.call.keptLength()));
  assertEquals(new Set(lengths), new Set([2 ** 20]));
  await assertRejects(() => pool.each("fail", ["all"]), RangeError, "all");
  const { port1 } = new MessageChannel();
  await assertRejects(() => pool.each("echo", [port1]), TypeError, "more than one worker");
  port1.close();
});

poolTest("close finishes the accepted calls, refuses others, and cleans up once", async (open) => {
  for (const worker of [workerFile("tasks"), recorded().worker]) {
    const disposed = counters();
    const pool = open({ worker, size: 2, data: { disposed } });
    const calls = range(3000).map((i) => i % 500 ? pool.call.echo(i) : pool.call.later(i, 10));
    const closed = pool[Symbol.asyncDispose]();
    for (const refused of [pool.call.add(1, 2), pool.ready(), pool.each("add", [])]) {
      assertEquals((await errorOf(refused)).name, "PoolClosedError");
    }
    await Promise.all([closed, pool.close()]);
    assertEquals([disposed[0], pool.stats], [2, {
      workers: 0,
      waiting: 0,
      running: 0,
      done: 3000,
    }]);
    assertEquals(await Promise.all(calls), range(3000));
  }
});

poolTest(
  "close outlives a death, runs a sync clean-up, and reports one that fails",
  async (open) => {
    const pool = open();
    const calls = [errorOf(pool.call.exit(1)), pool.call.add(1, 2)];
    await pool.close();
    assertEquals(await calls[1], 3);

    const data = { starts: counters(), disposed: counters() };
    await open({ worker: workerFile("set_up"), data }).close();
    assertEquals(data.disposed[0], 1);
    await assertRejects(
      () => open({ data: { failsToDispose: true } }).close(),
      Error,
      "disk is full",
    );
  },
);

poolTest("close waits for a worker's exit listeners, and its last error is heard", async (open) => {
  for (const [afterwards, listeners] of [["nothing", 1], ["listen", 2], ["throw"]]) {
    const [data, errors] = [{ exits: counters(), afterwards }, []];
    const onWorkerError = (error) => errors.push(error);
    await open({ worker: workerFile("last_words"), data, onWorkerError }).close().catch(
      onWorkerError,
    );
    if (afterwards !== "throw") assertEquals(data.exits[0], listeners);
    assertEquals(errors.some(({ message }) => /too late/.test(message)), afterwards === "throw");
  }
});

poolTest("terminate rejects every call, also while a close waits", async (open) => {
  const [gate, disposed] = [new Gate(), counters()];
  const pool = open({ data: { disposed }, maxPending: 3001 });
  const calls = [pool.run("hold", [gate.words], { retries: 1 })];
  await gate.reached();
  calls.push(pool.each("add", []), ...range(3000).map(() => pool.call.add(1, 2)), pool.ready());
  const errors = Promise.all(calls.map(errorOf));
  const closed = pool.close();
  await Promise.all([pool.terminate(), closed]);
  assertEquals(new Set((await errors).map(({ name }) => name)), new Set(["PoolClosedError"]));
  gate.release();
  await assertRejects(() => pool.call.add(1, 2), Error, "the pool has been terminated");
  assertEquals([disposed[0], gate.entered], [0, 1]);
  assertEquals(pool.stats, { workers: 0, waiting: 0, running: 0, done: 3002 });
});

poolTest("a pool grows under load, retires idle workers, and grows again", async (open) => {
  for (const min of [0, 1]) {
    const disposed = counters();
    const pool = open({ size: { min, max: 3, idleTimeout: 30 }, data: { disposed } });
    assertEquals(pool.stats.workers, min);
    for (const round of [1, 2]) {
      const gate = new Gate();
      const held = range(5).map(() => pool.call.holdAsync(gate.words));
      await gate.reached(3);
      await sleep(80);
      assertEquals([pool.stats.workers, gate.entered], [3, 3]);
      gate.release();
      await Promise.all(held);
      await until(() => disposed[0] === round * (3 - min));
      assertEquals(pool.stats.workers, min);
    }
  }
});

poolTest(
  "one call at a time lets the other workers go, and a retirement loses no call",
  async (open) => {
    const [pool, gate] = [open({ size: { max: 3, idleTimeout: 100 } }), new Gate()];
    const held = range(3).map(() => pool.call.holdAsync(gate.words));
    await gate.reached(3);
    gate.release();
    await Promise.all(held);
    while (pool.stats.workers > 1) await pool.call.echo(0);

    const eager = open({ size: { max: 2, idleTimeout: 0 } });
    for (const i of range(15)) {
      assertEquals(await eager.call.echo(i), i);
      await sleep(i);
    }
    assert(eager.stats.workers <= 2);
  },
);
