/**
 * Runs a program of the checkout on Node, of whichever version.
 *
 * Usage: deno run -A scripts/on_node.ts file [argument…]
 */

import { spawnSync } from "node:child_process";
import process from "node:process";
import { NODE_CACHE, runCommand } from "./runtimes.ts";

const [file, ...args] = process.argv.slice(2);
const { status, error } = spawnSync(...runCommand("node", file, args), {
  stdio: "inherit",
  env: { ...process.env, ...NODE_CACHE },
});
if (error) console.error(error.message);
process.exitCode = status ?? 1;
