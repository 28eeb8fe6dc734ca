// What a pool tells of its workers and its calls.

import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { WorkerCrashedError } from "../../src/pool/mod.ts";
import { range } from "../support/channels.ts";
import { runProgram, sleep, test, until, withFake } from "../support/test.ts";
import { collect, counters, errorOf, Gate, serverTest, workerFile } from "./support.ts";

function outputOf(way) {
  const program = new URL("./programs/output.ts", import.meta.url);
  const { status, stdout, stderr } = runProgram(program, [way]);
  assertEquals(status, 0, stderr);
  return { lines: stdout.trim().split("\n"), stderr };
}

serverTest("onWorkerError hears each death and each failed start, and no close", async (open) => {
  const errors = [];
  const onWorkerError = (error) => errors.push(error);
  const pool = open({ onWorkerError });
  await pool.call.forgets();
  await until(() => errors.length === 1);
  await errorOf(pool.call.exit());
  await pool.call.retire();
  await pool.close();
  assert(errors.length === 2 && errors.every((error) => error instanceof WorkerCrashedError));
  assertMatch(errors[0].cause.message, /forgotten/);
  assertMatch(errors[1].message, /exited with code 3/);

  await errorOf(open({ onWorkerError, data: { failsFrom: 0 } }).call.identity());
  await until(() => errors.length === 5);
  assertEquals([errors[4].name, errors[4].cause.message], ["WorkerStartError", "no licence"]);
});

test("without it, what no call was told of is printed once", () => {
  const [death, missing] = ["death", "missing"].map((way) => outputOf(way).lines.join("\n"));
  assertMatch(death, /^WorkerCrashedError A pool's worker crashed: .*nobody has heard/);
  assertEquals(missing.match(/WorkerStartError A pool's worker could not start/g).length, 1);
  assert(!outputOf("missing-told").stderr.includes("WorkerStartError"));
});

test("no output is lost at a close, or at an exit", () => {
  for (const way of ["close", "close-own"]) {
    assertEquals(outputOf(way).lines, range(200).map(String));
  }
  assertEquals(outputOf("exit").lines, ["one", "two", "three"]);
});

serverTest("onSettled hears of each accepted call once, with its times", async (open) => {
  const [reports, gate] = [[], new Gate()];
  const pool = open({ onSettled: (report) => reports.push(report), grace: 30_000 });
  await pool.started();
  const started = performance.now();
  const controller = new AbortController();
  const calls = ["hold", "identity"].map((name) =>
    errorOf(pool.run(name, [gate.words], { signal: controller.signal }))
  );
  calls.push(pool.call.later(20), errorOf(pool.call.fail("bad")));
  await gate.reached();
  await sleep(30);
  controller.abort("stop");
  gate.release();
  await Promise.all([...calls, errorOf(pool.run("identity", [() => {}]))]);
  const elapsed = performance.now() - started;
  assertEquals(reports.map(({ name, failed, error }) => [name, failed, error?.message ?? error]), [
    ["hold", true, "stop"],
    ["identity", true, "stop"],
    ["later", false, undefined],
    ["fail", true, "bad"],
  ]);
  const [hold, never, later, fail] = reports;
  assertEquals(never.runMs, 0);
  assert(hold.runMs >= 25 && never.waitMs >= 25 && later.runMs >= 15 && fail.waitMs >= 45);
  assert(fail.runMs > 0 && reports.every(({ waitMs, runMs }) => waitMs + runMs <= elapsed));

  reports.length = 0;
  pool.runSync("identity", [], { timeout: 30_000 });
  assertEquals(reports.length, 1);
  await Promise.all([collect(pool.stream("range", [3])), collect(pool.map("note", [1, 2]))]);
  await Promise.all([pool.each("note", []), errorOf(pool.call.exit())]);
  await (await pool.session()).close();
  for await (const _ of pool.stream("range", [100])) break;
  assertEquals([reports.length, reports[6].failed, pool.stats.done], [7, false, 11]);
});

serverTest("a hook that throws is reported, and harms no call", async (open) => {
  const printed = [];
  const fail = () => {
    throw new Error("a bad hook");
  };
  await withFake(console, "error", (...args) => printed.push(args.join(" ")), async () => {
    const pool = open({ onSettled: fail, onWorkerError: () => Promise.resolve().then(fail) });
    await errorOf(pool.call.exit());
    assertEquals(await pool.call.note(0), 1);
  });
  assertEquals(printed.map((text) => /(\w+) has thrown.*a bad hook/.exec(text)[1]).sort(), [
    "onSettled",
    "onSettled",
    "onWorkerError",
  ]);
});

serverTest("started waits for the first workers, or rejects with the cause", async (open) => {
  for (const [size, count] of [[3, 3], [{ max: 3 }, 1]]) {
    const starts = counters();
    const pool = open({ size, data: { starts } });
    await Promise.all([pool.started(), pool.started({ timeout: 60_000 })]);
    assertEquals([starts[0], pool.stats.workers], [count, count]);
    await pool.started();
  }
  const growing = open({ size: { min: 1, max: 2 }, data: { starts: counters(), hangsFrom: 1 } });
  await Promise.all([growing.started(), growing.call.identity(), growing.call.identity()]);
  for (const failsFrom of [0, 1]) {
    const pool = open({ size: 2, data: { starts: counters(), failsFrom } });
    const error = await errorOf(pool.started());
    assertEquals([error.name, error.cause.message], ["WorkerStartError", "no licence"]);
  }
  const pool = open({ worker: workerFile("lingers") });
  assertEquals((await errorOf(pool.started({ timeout: 5 }))).name, "TimeoutError");
  const waiting = errorOf(pool.started());
  await pool.terminate();
  assertEquals((await waiting).name, "PoolClosedError");
  await assertRejects(() => pool.started(), Error, "terminated");
});

// Bun's test runner takes the uncaught errors of its own workers for itself.
test("an error that a worker has handled is no death", () => {
  const { stdout, stderr } = runProgram(new URL("./programs/handled.ts", import.meta.url));
  assertEquals(stdout, "true\ntrue\n", stderr);
});
