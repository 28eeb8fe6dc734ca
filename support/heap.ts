/** The memory that this thread's live objects take. */

import process from "node:process";
import v8 from "node:v8";
import vm from "node:vm";

/** In bytes, after a full collection. */
export function heapBytes(): number {
  const { Bun } = globalThis as { Bun?: { gc(full: boolean): void } };
  if (Bun !== undefined) Bun.gc(true);
  else {
    v8.setFlagsFromString("--expose-gc");
    vm.runInNewContext("gc")();
  }
  return process.memoryUsage().heapUsed;
}
