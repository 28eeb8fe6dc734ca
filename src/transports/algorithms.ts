/** The table of a channel's algorithms. */

import { NumericCodec } from "../codecs/numeric.ts";
import { CellPool } from "../memory/cell_pool.ts";
import { Fober } from "../queues/fober.ts";
import { MichaelScott } from "../queues/michael_scott.ts";
import { Shann } from "../queues/shann.ts";
import { MpmcMessages } from "./mpmc/messages.ts";
import { MpmcWords } from "./mpmc/words.ts";
import { type AdaptedQueue, QueueAdapter } from "./published/adapter.ts";
import { GatedSeymour } from "./published/gated_seymour.ts";
import { SpscMessages } from "./spsc/messages.ts";
import { SpscNumbers } from "./spsc/numbers.ts";
import type { Parts, Transport } from "./transport.ts";

/** The structure that carries a channel's messages. `"spsc"` and `"seymour"` are one-to-one. */
export type Algorithm = "mpmc" | "spsc" | "michael-scott" | "fober" | "shann" | "seymour";

interface Entry {
  readonly oneToOne: boolean;
  /** Whether a side that was killed inside a call leaves a state that a successor can resume. */
  readonly resumable?: boolean;
  /** The largest of its cells, if it has several sizes. */
  readonly cellBytes?: number;
  build<T>(parts: Parts<T>): Transport<T>;
}

function adapted(oneToOne: boolean, queue: (parts: Parts<unknown>) => AdaptedQueue): Entry {
  return { oneToOne, build: (parts) => new QueueAdapter(parts, queue(parts)) };
}

function linked(Queue: typeof MichaelScott | typeof Fober): Entry {
  return adapted(
    false,
    ({ layout, geometry: { capacity, spareCells } }) =>
      new Queue(layout, capacity, new CellPool(layout, capacity + 1 + spareCells)),
  );
}

/** A header names its algorithm by its place in this table. */
export const ALGORITHMS: Readonly<Record<Algorithm, Entry>> = {
  "mpmc": {
    oneToOne: false,
    cellBytes: 4096,
    build: (parts) =>
      parts.codec instanceof NumericCodec && parts.codec.byteLength === 4
        ? new MpmcWords(parts, parts.codec)
        : new MpmcMessages(parts),
  },
  "spsc": {
    oneToOne: true,
    resumable: true,
    cellBytes: 1024, // Its heap is nearly as fast.
    build: (parts) =>
      parts.codec instanceof NumericCodec
        ? new SpscNumbers(parts, parts.codec)
        : new SpscMessages(parts),
  },
  "michael-scott": linked(MichaelScott),
  "fober": linked(Fober),
  "shann": adapted(false, ({ layout, geometry }) => new Shann(layout, geometry.capacity)),
  "seymour": adapted(true, ({ layout, geometry }) => new GatedSeymour(layout, geometry.capacity)),
};

export const ALGORITHM_NAMES = Object.keys(ALGORITHMS) as Algorithm[];
