/** How to start a program on each of the pinned runtimes. */

import { fileURLToPath } from "node:url";
import type { Runtime } from "../support/runtime.ts";

export const ROOT: string = fileURLToPath(new URL("../", import.meta.url));

export const RUNTIMES: readonly Runtime[] = ["deno", "bun", "node"];

/** Points Deno at `compat/` in place of JSR, which not every machine can reach. */
export const DENO_OFFLINE: readonly string[] = ["--import-map", `${ROOT}compat/import_map.json`];

/** Without this in its environment, Node strips the types anew in every worker. */
export const NODE_CACHE = { NODE_COMPILE_CACHE: `${ROOT}node_modules/.cache/node` };

export function executable(runtime: Runtime): string {
  return `${ROOT}node_modules/.bin/${runtime}`;
}

/** The executable and the arguments that run `file`. */
export function runCommand(
  runtime: Runtime,
  file: string,
  args: readonly string[] = [],
): [string, string[]] {
  const flags = runtime === "deno" ? ["run", "-A", ...DENO_OFFLINE] : [];
  return [executable(runtime), [...flags, file, ...args]];
}
