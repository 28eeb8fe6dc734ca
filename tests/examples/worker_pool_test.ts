import { assertEquals, assertRejects } from "@std/assert";
import { existsSync, writeFileSync } from "node:fs";
import { Pool } from "../../examples/worker_pool.ts";
import { runProgram, test, until } from "../support/test.ts";
import { inFolder } from "./fixtures/scratch.ts";

async function withPool(fixture, body) {
  const pool = new Pool(new URL(`./fixtures/${fixture}`, import.meta.url), 1);
  try {
    await body(pool);
  } finally {
    await pool.close();
  }
}

test("the pool example finds every prime although a worker is killed", () => {
  const { status, stdout } = runProgram(new URL("../../examples/worker_pool.ts", import.meta.url));
  assertEquals(stdout, "Killed a worker.\n100 results: 148933 primes below 2,000,000\n");
  assertEquals(status, 0);
});

test("a killed worker's job is run again, and the worker is heard from no more", () =>
  inFolder({}, (folder) =>
    withPool("pool_worker.ts", async (pool) => {
      const values = Array.from({ length: 300 }, (_, i) => i);
      const results = values.map((value) =>
        pool.run({ value, folder, act: value === 100 ? "stall once" : undefined })
      );
      await until(() => existsSync(`${folder}/stalled`));
      await pool.workers[0].terminate();
      writeFileSync(`${folder}/released`, ""); // On Deno the killed worker goes on from here.
      assertEquals(await Promise.all(results), values.map((value) => 2 * value));
      assertEquals(pool.workers.length, 1);
    })));

test("a job that throws, is too large or kills every worker fails alone", () =>
  withPool("pool_worker.ts", async (pool) => {
    const [, , , doubled] = await Promise.all([
      assertRejects(() => pool.run({ act: "throw" }), Error, "RangeError: no such number"),
      assertRejects(() => pool.run({ value: "x".repeat(2 ** 20) }), RangeError, "1048576"),
      assertRejects(() => pool.run({ act: "exit" }), Error, "3 workers died"),
      pool.run({ value: 21 }),
    ]);
    assertEquals(doubled, 42);
  }));

test("a pool whose workers cannot load rejects its jobs with the cause", () =>
  withPool("broken_pool_worker.ts", async (pool) => {
    await assertRejects(() => pool.run({}), Error, "missing setting");
    await assertRejects(() => pool.run({}), Error, "Cannot start a worker");
  }));
