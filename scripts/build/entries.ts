/** The entry points. Each maps a path in `dist/` to one in the checkout, both without extension. */

import { readdirSync, readFileSync } from "node:fs";
import { ROOT } from "../runtimes.ts";

export type Entries = Readonly<Record<string, string>>;

/** The text of each file, by its path in `dist/`. */
export type Files = Map<string, string>;

const jsr: { exports: Entries } = JSON.parse(readFileSync(`${ROOT}deno.json`, "utf8"));

/** Those of the JSR package: `.` is `mod`, and `./pool/worker` is `pool_worker`. */
export const LIBRARY: Entries = Object.fromEntries(
  Object.entries(jsr.exports).map(([subpath, file]) => [
    subpath.slice("./".length).replaceAll("/", "_") || "mod",
    file.slice("./".length, -".ts".length),
  ]),
);

export const BENCHMARK: Entries = Object.fromEntries(
  readdirSync(`${ROOT}bench`).sort()
    .filter((file) => /^(main|.*worker|.*_process)\.ts$/.test(file))
    .map((file) => `bench/${file.slice(0, -".ts".length)}`)
    .map((path) => [path, path]),
);
