import { assertEquals } from "@std/assert";
import { runProgram, test } from "../support/test.ts";

test("the pool example finds every prime although a worker is killed", () => {
  const { status, stdout } = runProgram(new URL("../../examples/worker_pool.ts", import.meta.url));
  assertEquals(stdout, "Killed a worker.\n100 results: 148933 primes below 2,000,000\n");
  assertEquals(status, 0);
});
