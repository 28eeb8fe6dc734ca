/** The sizes that a channel's layout follows from, and how they follow from its options. */

import { TABLE_BYTES } from "../codecs/value/dictionary.ts";
import { MAX_EXTENT_BYTES } from "../memory/extents.ts";
import { canGrow } from "../memory/lazy_segment.ts";
import { SPARE_CELLS } from "../queues/contract.ts";

/** A channel's header holds these. */
export const GEOMETRY_KEYS = [
  "capacity",
  "maxMessageBytes",
  /** A message of up to this many bytes is *short*: it has a cell, and is outside the byte budget. */
  "shortBytes",
  /** The most bytes of long messages in the channel, each rounded up to whole chunks. */
  "byteBudget",
  "chunkBytes",
  /** Chunks beyond the budget: for messages being written, and for what dead threads hold. */
  "spareChunks",
  /** The region in which long messages lie in one piece, for as long as it has room. It may be 0. */
  "extentBytes",
  /** How many senders can be inside a call with a cell. Further ones use chunks. */
  "caches",
  /** Nodes beyond the capacity in a linked queue, one for each thread inside a call. */
  "spareCells",
  /** The size of each table in the default codec's dictionary. */
  "tableBytes",
] as const;

export type Geometry = Readonly<Record<typeof GEOMETRY_KEYS[number], number>>;

const MIB = 2 ** 20;
const CHUNK_BYTES = 4096;
/** This much is short in every channel. */
const MIN_SHORT_BYTES = 254;
/** What the cells of one size may take, and likewise a chunk for each unit of capacity. */
const RING_BYTES = 64 * MIB;
/** A smaller channel is often made for one use, so it stays small. */
const MIN_WIDE_CAPACITY = 4;
/** With more in chunks, wide cells could bring the buffer over its limit. */
const MAX_ROOMY_BYTES = 1280 * MIB;
/** What chunks and extents may take of the largest buffer. */
const MAX_LAZY_BYTES = 2000 * MIB;

export function defaultBudget(capacity: number, maxMessageBytes: number): number {
  return 4 * maxMessageBytes + Math.min(capacity * CHUNK_BYTES, RING_BYTES);
}

/** `maxCellBytes` is 0 unless the algorithm has cells of several sizes. */
export function planGeometry(
  capacity: number,
  maxMessageBytes: number,
  byteBudget: number,
  maxCellBytes: number,
): Geometry {
  const chunkBytes = maxMessageBytes > MIN_SHORT_BYTES ? CHUNK_BYTES : 256;
  // Room for a chunk from each of thousands of dead senders, and for several messages in the making.
  const spareBytes = Math.min(SPARE_CELLS * chunkBytes + 8 * maxMessageBytes, 768 * MIB);
  const roomy = byteBudget + spareBytes <= MAX_ROOMY_BYTES;
  const cellBytes = Math.min(maxCellBytes, 1 << 31 - Math.clz32(RING_BYTES / capacity));
  // A budget below the default asks for less memory than wide cells would take.
  const widens = roomy && capacity >= MIN_WIDE_CAPACITY && cellBytes > 256 &&
    byteBudget >= defaultBudget(capacity, maxMessageBytes);
  // A few caches are enough where every queued message could fall back on a chunk.
  const fallsBack = roomy && capacity * CHUNK_BYTES <= RING_BYTES;
  const spareChunks = Math.ceil(spareBytes / chunkBytes) + (fallsBack ? capacity : 0);
  // An extent takes up to twice its length. One is being written, and one may be being read.
  const extentBytes = Math.min(
    2 * (Math.min(byteBudget, (capacity + 1) * maxMessageBytes) + maxMessageBytes),
    MAX_EXTENT_BYTES,
    MAX_LAZY_BYTES - byteBudget - spareChunks * chunkBytes,
  );
  return {
    capacity,
    maxMessageBytes,
    shortBytes: Math.min(maxMessageBytes, widens ? cellBytes : MIN_SHORT_BYTES),
    byteBudget: maxMessageBytes > MIN_SHORT_BYTES ? byteBudget : 0,
    chunkBytes,
    spareChunks,
    extentBytes: maxMessageBytes > MIN_SHORT_BYTES && canGrow() ? Math.max(0, extentBytes) : 0,
    caches: fallsBack ? Math.min(Math.max(capacity >> 3, 8), 128) : SPARE_CELLS,
    spareCells: SPARE_CELLS,
    tableBytes: TABLE_BYTES,
  };
}
