import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { Worker } from "node:worker_threads";
import { WorkerCrashedError } from "../../src/pool/mod.ts";
import { runtime } from "../../support/runtime.ts";
import { range } from "../support/channels.ts";
import { killPoolWorkers } from "../survival/pool_kills.ts";
import { test } from "../support/test.ts";
import { counters, errorOf, Gate, poolTest, recorded, workerFile } from "./support.ts";

poolTest("just the call that a dead worker had begun rejects, and says why", async (open) => {
  for (const worker of [workerFile("tasks"), recorded().worker]) {
    const counts = counters();
    const pool = open({ worker, data: { counts } });
    for (const [name, argument, cause] of [["exit", 3, /code 3/], ["crash", "boom", /boom/]]) {
      const before = range(100).map(() => pool.call.count(0));
      const fatal = errorOf(pool.run(name, [argument]));
      const after = range(3000).map(() => pool.call.count(0));
      const results = await Promise.all([...before, ...after]);
      assertEquals(results.map((result) => result - results[0]), range(3100));
      assert(await fatal instanceof WorkerCrashedError);
      assertMatch((await fatal).message, cause);
    }
    assertEquals(pool.stats, { workers: 1, waiting: 0, running: 0, done: 6202 });
  }
});

poolTest("a worker that the program terminates is replaced, and heard no more", async (open) => {
  const [{ worker, workers }, gate] = [recorded(), new Gate()];
  const pool = open({ worker, data: "for all" });
  const held = errorOf(pool.call.hold(gate.words));
  const waiting = [pool.call.data(), pool.each("data", []), pool.call.echo(counters(7))];
  await gate.reached();
  workers[0].terminate();
  assertMatch((await held).message, /^Cannot finish hold: its worker was terminated/);
  gate.release();
  assertEquals(await Promise.all(waiting), ["for all", ["for all"], counters(7)]);
  assertEquals(workers.length, 2);
});

poolTest(
  "a call runs again after a death as often as it has asked, and not after a throw",
  async (open) => {
    for (const value of ["short", new Uint8Array(2 ** 20)]) {
      const counts = counters();
      const pool = open({ data: { counts } });
      const transfer = value.buffer ? [value.buffer] : [];
      const { length } = value;
      const result = await pool.run("exitAtFirst", [2, value], { retries: 2, transfer });
      assertEquals([result.length, counts[0]], [length, 3]);
      await assertRejects(
        () => pool.run("exitAtFirst", [99, 0], { retries: 1 }),
        WorkerCrashedError,
      );
      await assertRejects(() => pool.run("fail", ["once"], { retries: 5 }), RangeError);
      assertEquals(counts[0], 5);
    }
  },
);

poolTest("a worker that runs out of memory fails its call with that cause", async (open) => {
  const resourceLimits = { maxOldGenerationSizeMb: 48 };
  const pool = open({ worker: () => new Worker(workerFile("tasks"), { resourceLimits }) });
  const [error, sum] = await Promise.all([errorOf(pool.call.exhaust()), pool.call.add(1, 2)]);
  assert(error instanceof WorkerCrashedError);
  assertMatch(error.message, /memory/);
  assertEquals(sum, 3);
}, { skip: runtime === "bun" }); // It ignores the limit.

test("workers killed under load lose no call, and run none twice unasked", async () => {
  const { crashed, resolved } = await killPoolWorkers(20, 1);
  assert(resolved > 0 && crashed <= 2 * 20);
});
