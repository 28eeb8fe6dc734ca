// What a waiter does where spinning does not pay.

import { assert, assertEquals } from "@std/assert";
import process from "node:process";
import { budgets, EXCHANGE_GAP, Spin } from "../../src/waiting/spin.ts";
import { runtime } from "../../support/runtime.ts";
import { runProgram, test } from "../support/test.ts";

const YIELDS = runtime === "bun" && process.platform === "linux";
const NO_SPINS = new URL("./programs/no_spins.ts", import.meta.url);

test("round trips without spins yield the core on Bun, and lose nothing", () => {
  const { stdout, stderr } = runProgram(NO_SPINS);
  assertEquals(stdout + stderr, `2000 TimeoutError ${YIELDS}\n`);
});

test("they park if Bun cannot load what a yield needs", () => {
  const { stdout, stderr } = runProgram(NO_SPINS, ["refused"]);
  assertEquals(stdout + stderr, "2000 TimeoutError false\n");
}, { skip: !YIELDS });

test("a yielding spin that gets no answer ends, and the next wait parks at once", () => {
  const spin = new Spin();
  budgets.short.ms = budgets.long.ms = -1;
  budgets.block.ms = 0;
  assertEquals([spin.start(EXCHANGE_GAP), spin.start(EXCHANGE_GAP)], [false, true]);
  for (let pauses = 0; spin.pause(); pauses++) assert(pauses < 1000);
  assertEquals(spin.start(EXCHANGE_GAP), false);
}, { skip: !YIELDS });
