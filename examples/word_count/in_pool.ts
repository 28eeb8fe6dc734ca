/** The count in a pool of workers. */

import { WorkerPool } from "../../src/pool/mod.ts";
import type { Input } from "./inputs.ts";
import { Tally } from "./tally.ts";
import type { tasks } from "./tasks.ts";
import { piecesOf } from "./words.ts";

/** The time is from the moment that all workers have loaded. */
export async function countInPool(
  inputs: readonly Input[],
  size: number,
): Promise<{ tally: Tally; ms: number }> {
  const worker = new URL("./tasks.ts", import.meta.url);
  await using pool = WorkerPool.create<typeof tasks>({ worker, size, startTimeout: Infinity });
  await pool.each("start", []);
  const started = performance.now();
  // `map` reads only a little ahead, so a file of any size needs little memory.
  for await (const _ of pool.map("count", piecesOf(inputs)));
  const tally = Tally.sum(...await pool.each("total", []));
  return { tally, ms: performance.now() - started };
}
