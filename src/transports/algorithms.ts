/** The table of a channel's algorithms. */

import type { Codec } from "../codecs/codec.ts";
import { NumericCodec } from "../codecs/numeric.ts";
import type { Layout } from "../memory/layout.ts";
import { CellPool } from "../memory/cell_pool.ts";
import { Fober } from "../queues/fober.ts";
import { MichaelScott } from "../queues/michael_scott.ts";
import { Shann } from "../queues/shann.ts";
import { GatedSeymour } from "./published/gated_seymour.ts";
import { MpmcCells } from "./mpmc/messages.ts";
import { MpmcWords } from "./mpmc/words.ts";
import { type AdaptedQueue, QueueAdapter } from "./published/adapter.ts";
import { SpscMessages } from "./spsc/messages.ts";
import { SpscNumbers } from "./spsc/numbers.ts";
import type { Geometry, Transport } from "./transport.ts";

/** The structure that carries a channel's messages. `"spsc"` and `"seymour"` are one-to-one. */
export type Algorithm = "mpmc" | "spsc" | "michael-scott" | "fober" | "shann" | "seymour";

interface Entry {
  readonly oneToOne: boolean;
  /** Whether a side that was killed inside a call leaves a state that a successor can resume. */
  readonly resumable?: boolean;
  build<T>(layout: Layout, geometry: Geometry, codec: Codec<T>): Transport<T>;
}

function adapted(
  oneToOne: boolean,
  queue: (layout: Layout, geometry: Geometry) => AdaptedQueue,
): Entry {
  return {
    oneToOne,
    build: (layout, geometry, codec) =>
      new QueueAdapter(layout, geometry, codec, queue(layout, geometry)),
  };
}

function linked(Queue: typeof MichaelScott | typeof Fober): Entry {
  return adapted(
    false,
    (layout, { capacity, spareCells }) =>
      new Queue(layout, capacity, new CellPool(layout, capacity + 1 + spareCells)),
  );
}

/** A header names its algorithm by its place in this table. */
export const ALGORITHMS: Readonly<Record<Algorithm, Entry>> = {
  "mpmc": {
    oneToOne: false,
    build: (layout, geometry, codec) =>
      codec instanceof NumericCodec && codec.byteLength === 4
        ? new MpmcWords(layout, geometry.capacity, codec)
        : new MpmcCells(layout, geometry, codec),
  },
  "spsc": {
    oneToOne: true,
    resumable: true,
    build: (layout, geometry, codec) =>
      codec instanceof NumericCodec
        ? new SpscNumbers(layout, geometry.capacity, codec)
        : new SpscMessages(layout, geometry, codec),
  },
  "michael-scott": linked(MichaelScott),
  "fober": linked(Fober),
  "shann": adapted(false, (layout, { capacity }) => new Shann(layout, capacity)),
  "seymour": adapted(true, (layout, { capacity }) => new GatedSeymour(layout, capacity)),
};

export const ALGORITHM_NAMES = Object.keys(ALGORITHMS) as Algorithm[];
