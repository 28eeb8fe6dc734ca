/**
 * Which file a module goes to. Each is in one alone, so the entry points share its classes and its
 * state. The choice follows from who imports it.
 */

import type { GetManualChunk, GetModuleInfo } from "rollup";
import type { Entries } from "./entries.ts";

/** By the entry points that reach a module. Any other mix of them has `shared`. */
const CHUNKS: Readonly<Record<string, string>> = {
  "mod": "channel",
  "msgpack": "msgpack",
  "pool": "caller",
  "pool pool_worker": "worker",
  "pool_worker": "worker",
};

export const CHUNK_NAMES: readonly string[] = [...Object.values(CHUNKS), "shared"];

function reachedFrom(entry: string, infoOf: GetModuleInfo): Set<string> {
  const reached = new Set([entry]);
  for (const id of reached) infoOf(id)?.importedIds.forEach((other) => reached.add(other));
  return reached;
}

/** `library` has the module of each entry point. What none of them reaches is left to Rollup. */
export function chunksOf(library: Entries): GetManualChunk {
  return (id, { getModuleInfo }) => {
    // A file that only exports lets a user's bundler drop the half that is not imported.
    if (id === library.pool) return "pool";
    const users = Object.keys(library).sort()
      .filter((name) => reachedFrom(library[name], getModuleInfo).has(id));
    return users.length === 0 ? undefined : CHUNKS[users.join(" ")] ?? "shared";
  };
}
