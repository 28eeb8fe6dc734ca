/** Whether one more byte costs much more, at each size where the library changes its ways. */

import type { Context } from "../context.ts";
import { bytesLabel, measureFlows } from "./flows.ts";

/** The ends of the cell sizes, of the copy loop, of one chunk and two, and of kept scratch memory. */
const EDGES = [64, 128, 256, 512, 1024, 2048, 4096, 8192, 65_536];

export async function steps(context: Context): Promise<void> {
  const { algorithm } = context.settings;
  for (const via of algorithm ? [algorithm] : ["spsc", "mpmc"] as const) {
    const work = `${via}, pooledBytes`;
    for (const size of EDGES) {
      const [at, past] = await measureFlows(context, work, { codec: "pooledBytes" }, [
        { via, size },
        { via, size: size + 1 },
      ]);
      context.report([{
        work,
        contender: bytesLabel(size),
        unit: "ns",
        median: 1000 / at.median,
        spread: [1000 / at.spread[1], 1000 / at.spread[0]],
        note: `×${(at.median / past.median).toFixed(2)} for a byte more`,
      }]);
    }
  }
}
