/** The source file behind each name that users import. */

import { readFileSync } from "node:fs";
import { ROOT } from "./runtimes.ts";

const { name, exports }: { name: string; exports: Record<string, string> } = JSON.parse(
  readFileSync(`${ROOT}deno.json`, "utf8"),
);

/** From a name such as `@lockfree/queues/pool` to a path from the checkout's root. */
export const ENTRY_POINTS: ReadonlyMap<string, string> = new Map(
  Object.entries(exports).map(([subpath, file]) => [name + subpath.slice(1), file.slice(2)]),
);
