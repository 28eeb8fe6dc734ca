/** How to start a program on each runtime. */

import process from "node:process";
import { fileURLToPath } from "node:url";
import type { Runtime } from "../support/runtime.ts";

export const ROOT: string = fileURLToPath(new URL("../", import.meta.url));

export const RUNTIMES: readonly Runtime[] = ["deno", "bun", "node"];

/** Lets Node 20 run what a current one runs by itself. */
export const NODE_FLAGS: readonly string[] = [
  "../scripts/node/register.mjs",
  "../tests/support/polyfills.mjs",
].map((file) => `--import=${new URL(file, import.meta.url)}`);

/** Without this in its environment, a current Node strips the types anew in every worker. */
export const NODE_CACHE = { NODE_COMPILE_CACHE: `${ROOT}node_modules/.cache/node` };

/** The lock file pins Deno and Bun. Node is the one that `NODE_BINARY` names, or the machine's. */
export function executable(runtime: Runtime): string {
  if (runtime === "node") return process.env.NODE_BINARY || "node";
  if (process.platform !== "win32") return `${ROOT}node_modules/.bin/${runtime}`;
  // There `.bin` holds scripts, which only a shell can start.
  return `${ROOT}node_modules/${runtime === "deno" ? "deno/deno" : "bun/bin/bun"}.exe`;
}

/** The executable and the arguments that run `file`. */
export function runCommand(
  runtime: Runtime,
  file: string,
  args: readonly string[] = [],
): [string, string[]] {
  const flags = { deno: ["run", "-A"], bun: [], node: NODE_FLAGS }[runtime];
  return [executable(runtime), [...flags, file, ...args]];
}
