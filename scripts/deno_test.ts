/**
 * All that a bare `deno test -A` runs. Left to find the tests itself, Deno would check their types,
 * which they lack, and check again for seconds in each worker that they start.
 */

import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { spawnSync } from "node:child_process";
import { ROOT, runCommand } from "./runtimes.ts";

// The script has the deadline.
it("the suite passes on Deno", () => {
  const command = runCommand("deno", `${ROOT}scripts/test.ts`, ["deno", ...Deno.args]);
  assertEquals(spawnSync(...command, { stdio: "inherit" }).status, 0);
});
