/** The pipeline on `SharedChannel`: one channel of lines to all workers, and one of counts back. */

import { SharedChannel } from "../../mod.ts";
import type { Input } from "./inputs.ts";
import { linesOf, MAX_MESSAGE_BYTES as maxMessageBytes } from "./lines.ts";
import type { PoolWorker } from "./pool.ts";
import { type Count, FINISHED, type Handles, WINDOW as capacity } from "./protocol.ts";
import { Tally } from "./tally.ts";

export async function overChannels(
  inputs: readonly Input[],
  workers: readonly PoolWorker[],
): Promise<Tally> {
  const lines = SharedChannel.create<string>({ capacity, maxMessageBytes });
  const counts = SharedChannel.create<Count>({ capacity, maxMessageBytes });
  for (const worker of workers) {
    // If a worker dies, the channels close and the waits below throw.
    lines.tie(worker);
    counts.tie(worker);
    worker.postMessage({ lines: lines.handle, counts: counts.handle } satisfies Handles);
  }

  const tally = new Tally();
  try {
    for (const line of linesOf(inputs, tally)) {
      if (!lines.trySend(line)) await lines.send(line);
    }
    lines.close();
    for (let working = workers.length; working > 0;) {
      const { word, count } = counts.tryReceive() ?? await counts.receive();
      if (word === FINISHED.word) working--;
      else tally.addFolded(word, count);
    }
    return tally;
  } finally {
    // After a failure this frees the blocked workers, which `terminate()` does not do on Deno.
    lines.close();
    counts.close();
  }
}
