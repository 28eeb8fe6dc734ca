import { assert, assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import { WorkerPool } from "../../src/pool/mod.ts";
import { runtime } from "../../support/runtime.ts";
import { startWorker } from "../../support/threads.ts";
import { inFolder } from "../examples/fixtures/scratch.ts";
import { range } from "../support/channels.ts";
import { sleep, test, until } from "../support/test.ts";
import { counters, errorOf, poolTest, recorded, workerFile } from "./support.ts";

poolTest("serve may come after a top-level await", async (open) => {
  for (const worker of [workerFile("late"), recorded("late").worker, workerFile("late").href]) {
    assertEquals(await open({ worker }).call.add(1, 2), 3);
  }
});

poolTest(
  "a worker that cannot start fails the calls with the cause, and not for ever",
  (open) =>
    inFolder({ "malformed.mjs": "export const = 1;" }, async (folder) => {
      for (
        const [url, cause] of [
          [workerFile("missing"), /missing\.[jt]s/],
          [
            pathToFileURL(join(folder, "malformed.mjs")),
            /SyntaxError|Unexpected|Expected|errors building .*malformed/,
          ],
          [workerFile("throws"), /a setting is missing/],
        ]
      ) {
        let starts = 0;
        for (const worker of [url, () => (starts++, startWorker(url))]) {
          const pool = open({ worker, size: 2 });
          const calls = [pool.call.add(1, 2), pool.each("add", [])];
          for (const error of await Promise.all(calls.map(errorOf))) {
            assertEquals(error.name, "WorkerStartError");
            assertMatch(error.message, cause);
            if (worker === url) assert(error.message.includes(`from ${url};`), error.message);
          }
          assertMatch((await errorOf(pool.call.add(1, 2))).message, cause);
          await pool.close();
        }
        assert(starts <= 8, `${starts} starts`);
      }
    }),
);

poolTest("a worker that never calls serve is named for that", async (open) => {
  await assertRejects(
    () => open({ worker: workerFile("ends") }).call.add(),
    Error,
    "before it called serve",
  );
  for (const worker of [workerFile("lingers"), recorded("lingers").worker]) {
    const pool = open({ worker, startTimeout: 100 });
    await assertRejects(() => pool.call.add(), Error, "did not call serve within 100 ms");
  }
});

poolTest("a worker function that throws, or makes no worker, fails the calls", async (open) => {
  const throws = () => {
    throw new Error("no threads here");
  };
  await assertRejects(() => open({ worker: throws }).call.add(), Error, "no threads here");
  await assertRejects(() => open({ worker: () => 7 }).call.add(), Error, "must return a Worker");
});

test("a worker or its URL in the wrong place gets an error that names the remedy", () => {
  const worker = { postMessage() {}, terminate() {} };
  assertThrows(() => WorkerPool.create({ worker }), TypeError, "write () => new Worker(…)");
  assertThrows(() => WorkerPool.create(workerFile("tasks")), TypeError, "write { worker }");
});

poolTest("a set-up that fails is tried again, and a later call revives the pool", async (open) => {
  const worker = workerFile("set_up");
  assertEquals(await open({ worker, data: { starts: counters(), failures: 2 } }).call.start(), 2);

  const starts = counters();
  const pool = open({ worker, data: { starts, failures: 3 } });
  const error = await errorOf(pool.call.start());
  assertMatch(error.message, /failed in its set-up: no database/);
  assertEquals([error.cause.code, starts[0], pool.stats.workers], ["E_DB", 3, 0]);
  while (await pool.call.start().catch(() => sleep(50)) !== 3);
});

poolTest("workers that die as soon as they have started are not started for ever", async (open) => {
  const starts = counters();
  const pool = open({ worker: workerFile("set_up"), data: { starts, diesYoung: true } });
  await until(() => pool.stats.workers === 0);
  assert(starts[0] >= 3);
});

poolTest("workers that are terminated while they start fail no call", async (open) => {
  const { worker, workers } = recorded();
  const call = open({ worker }).call.add(1, 2);
  for (const i of range(6)) {
    while (workers.length <= i) await undefined;
    workers[i].terminate();
  }
  assertEquals(await call, 3);
});

poolTest("a worker function may use its pool", async (open) => {
  const { worker, workers } = recorded();
  const calls = [];
  const pool = open({
    worker() {
      if (workers.length === 1) calls.push(pool.call.add(1, 2));
      if (workers.length === 2) calls.push(pool.terminate());
      return worker();
    },
  });
  await errorOf(pool.call.exit(1));
  assertEquals([await calls[0], workers.length], [3, 2]);
  await errorOf(pool.call.exit(1));
  await calls[1];
  assertEquals([pool.stats.workers, workers.length], [0, 3]);
});

poolTest("a task may be named then", async (open) => {
  assertEquals(await open({ worker: workerFile("then") }).run("then", [1]), 2);
});

const PROGRAM = new URL("./programs/closing.ts", import.meta.url);
const SPAWN = { encoding: "utf8", timeout: 50_000 };

test("a pool works in a program that Node is given as text", () => {
  const flags = process.execArgv.filter((flag) => flag.startsWith("--import"));
  const args = [...flags, "--input-type=module", "-e", `import "${PROGRAM}"`];
  const { stdout, stderr } = spawnSync(process.execPath, args, SPAWN);
  assert(stdout.endsWith("199\n"), stderr);
}, { skip: runtime !== "node" });

test("Deno is asked for no permission but to read", () =>
  inFolder({}, (folder) => {
    const env = { ...process.env, DENO_AUDIT_PERMISSIONS: join(folder, "audit") };
    const args = ["run", "--allow-read", fileURLToPath(PROGRAM)];
    assertEquals(spawnSync(process.execPath, args, { ...SPAWN, env }).status, 0);
    const lines = readFileSync(env.DENO_AUDIT_PERMISSIONS, "utf8").trim().split("\n");
    assertEquals(new Set(lines.map((line) => JSON.parse(line).permission)), new Set(["read"]));
  }), { skip: runtime !== "deno" });
