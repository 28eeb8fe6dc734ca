/** From options to a handle, and from a handle to a checked view of the channel. */

import { checkChoice, checkInteger, checkOptions, describe } from "../checks.ts";
import { builtInCodec, codecId, codecs, ownCodec } from "../codecs/built_in.ts";
import { type Codec, MAX_MESSAGE_BYTES } from "../codecs/codec.ts";
import { NumericCodec } from "../codecs/numeric.ts";
import { type HeapHandle, HeapState } from "../heap/heap_state.ts";
import { type SharedHeap, stateOf } from "../heap/shared_heap.ts";
import { printAs } from "../inspect.ts";
import {
  checkHandle,
  createBuffer,
  fingerprint,
  openBuffer,
  refusal,
  reserving,
} from "../memory/header.ts";
import { Layout, LINE, MAX_CAPACITY, measure } from "../memory/layout.ts";
import { createGrowable, isSegment, LazySegment, maxLengthOf } from "../memory/lazy_segment.ts";
import { checkLease, NO_LEASE, signLease } from "../memory/leases.ts";
import { Memory } from "../memory/memory.ts";
import { requireSharedMemory } from "../runtime/host.ts";
import { type Algorithm, ALGORITHM_NAMES, ALGORITHMS } from "../transports/algorithms.ts";
import { MAX_BROADCAST_CAPACITY } from "../transports/broadcast/ring.ts";
import {
  defaultBudget,
  type Geometry,
  GEOMETRY_KEYS,
  planGeometry,
} from "../transports/geometry.ts";
import { WakeWords } from "../waiting/wake_words.ts";
import { type Kind, type Settings, SharedState } from "./shared_state.ts";

/** Options of {@linkcode SharedChannel.create}. */
export interface ChannelOptions<T, R extends T = T> {
  /** The exact number of messages that the channel holds. */
  capacity: number;
  /** One of `codecs`, or your own. Default `codecs.value()`, which copies as `structuredClone` does. */
  codec?: Codec<T, R>;
  /** Default `"mpmc"`. */
  algorithm?: Algorithm;
  /** How many objects must `finish` for the channel to close. Default 1. */
  senders?: number;
  /** The size of the largest encoded message. Default 1 MiB, at most 256 MiB. */
  maxMessageBytes?: number;
  /**
   * The most bytes of long messages that the channel holds, each rounded up to a multiple of 4 KiB.
   * Default: four of the largest, plus 4 KiB for each unit of capacity up to 64 MiB. At least
   * `maxMessageBytes`. Below the default, every message of over 254 bytes is long. From it on, those
   * of up to 4 KiB on `"mpmc"` and 1 KiB on `"spsc"` usually are not, and travel faster.
   */
  byteBudget?: number;
  /** The heap whose blocks may stand in the values of the default codec. The handle carries it. */
  heap?: SharedHeap;
}

/** Options of {@linkcode SharedBroadcast.create}. */
export interface BroadcastOptions<T, R extends T = T>
  extends Omit<ChannelOptions<T, R>, "algorithm" | "senders"> {
  /** How many of the last messages a new subscription begins with. Default 0, at most `capacity`. */
  history?: number;
}

/** Lets another thread attach to a channel. It survives structured cloning. Treat it as opaque. */
export interface ChannelHandle<T = unknown, R extends T = T> {
  /** What this is a handle of. */
  readonly kind: "SharedChannel";
  /** The channel's shared memory. */
  readonly buffer: SharedArrayBuffer;
  /** More of it, for long messages and what is seldom used. It grows as it is needed. */
  readonly annex?: SharedArrayBuffer;
  /** Likewise, in a large channel, for messages of middling length. */
  readonly wide?: SharedArrayBuffer;
  /** The heap whose blocks it carries. */
  readonly heap?: HeapHandle;
  /** The memory that a blocking `select` parks on. */
  readonly bell: SharedArrayBuffer;
  /** Names the codec. */
  readonly codec: string;
  /** Names the lease that the handle was given under, and a checksum of it. */
  readonly lease: readonly [number, number];
  /** Carries the type of the messages. Never present. */
  readonly messageType?: T;
  /** Carries the type that they are received as. Never present. */
  readonly receivedType?: R;
}

/** Lets another thread attach to a broadcast. It survives structured cloning. Treat it as opaque. */
export interface BroadcastHandle<T = unknown, R extends T = T>
  extends Omit<ChannelHandle<T, R>, "kind"> {
  /** What this is a handle of. */
  readonly kind: "SharedBroadcast";
}

type Handle<T> = ChannelHandle<T> | BroadcastHandle<T>;

const COMMON_KEYS = ["maxMessageBytes", "byteBudget", "heap"];
const KEYS = {
  SharedChannel: ["capacity", "codec", "algorithm", "senders", ...COMMON_KEYS],
  SharedBroadcast: ["capacity", "codec", "history", ...COMMON_KEYS],
};
const MIB = 2 ** 20;
/** The handle's fields for the two lazy segments. */
const SEGMENTS = ["annex", "wide"] as const;
/** A growable buffer has a price of its own, so it pays only for a segment of at least this size. */
const MIN_GROWABLE_BYTES = [128 * 1024, MIB];

function checkCodec<T>(action: string, codec: Codec<T> | undefined): Codec<T> {
  if (
    typeof codec?.name === "string" && typeof codec.write === "function" &&
    typeof codec.read === "function"
  ) {
    return ownCodec(codec) as Codec<T>;
  }
  const hint = typeof codec === "function" ? "; call it, as in codecs.json()" : "";
  throw new TypeError(
    `Cannot ${action}: codec must be one of codecs, or have a name, write and read, ` +
      `got ${describe(codec)}${hint}`,
  );
}

/** Checks the options of `create`, and fills in the rest. */
export function plan<T>(
  options: ChannelOptions<T> & BroadcastOptions<T>,
  kind: Kind = "SharedChannel",
): Settings<T> {
  const action = `create ${kind}`;
  checkOptions(action, options, KEYS[kind]);
  const { algorithm = "mpmc", senders = 1, history = 0, maxMessageBytes: limit = MIB } = options;
  const maxCapacity = kind === "SharedChannel" ? MAX_CAPACITY : MAX_BROADCAST_CAPACITY;
  const capacity = checkInteger(action, "capacity", options.capacity, 1, maxCapacity);
  const codec = checkCodec(action, options.codec === undefined ? codecs.value<T>() : options.codec);
  const fixedBytes = codec instanceof NumericCodec ? codec.byteLength : undefined;
  checkInteger(action, "maxMessageBytes", limit, fixedBytes ?? 1, MAX_MESSAGE_BYTES);
  const maxMessageBytes = fixedBytes ?? limit;
  const { byteBudget = defaultBudget(capacity, maxMessageBytes) } = options;
  checkChoice(action, "algorithm", algorithm, ALGORITHM_NAMES);
  checkInteger(action, "byteBudget", byteBudget, maxMessageBytes, 1536 * MIB);
  requireSharedMemory(action);
  const { cellBytes = 0 } = ALGORITHMS[algorithm];
  return Object.assign(planGeometry(capacity, maxMessageBytes, byteBudget, cellBytes), {
    kind,
    algorithm,
    codec,
    history: checkInteger(action, "history", history, 0, capacity),
    senders: checkInteger(action, "senders", senders, 1, 2 ** 30),
    wakeWords: WakeWords.ofThread(),
    heap: options.heap === undefined ? undefined : stateOf(action, options.heap),
  });
}

export function reservedBytes({ buffer, annex, wide }: ChannelHandle): number {
  return buffer.byteLength + maxLengthOf(annex) + maxLengthOf(wide);
}

function summarize({ kind, codec }: Handle<unknown>): [string, Record<string, unknown>] {
  return [kind === "SharedChannel" ? "ChannelHandle" : "BroadcastHandle", { codec }];
}

export function withLease<H extends Handle<unknown>>(handle: Omit<H, "lease">, id: number): H {
  const { kind, buffer, annex, wide, heap, bell, codec } = handle;
  const leased: Record<string, unknown> = { kind, buffer, bell, codec, lease: signLease(id) };
  if (annex !== undefined) leased.annex = annex;
  if (wide !== undefined) leased.wide = wide;
  if (heap !== undefined) leased.heap = heap;
  printAs(leased as unknown as H, summarize);
  return Object.freeze(leased) as unknown as H;
}

/** The last measurement. A program that makes many channels mostly makes them alike. */
let measured = {
  kind: "",
  algorithm: "",
  id: "",
  geometry: [0],
  mainBytes: 0,
  segmentBytes: [0, 0],
};

function sizesOf<T>(settings: Settings<T>, id: string, geometry: number[]): typeof measured {
  const { kind, algorithm } = settings;
  const same = measured.kind === kind && measured.algorithm === algorithm && measured.id === id &&
    geometry.every((size, i) => size === measured.geometry[i]);
  if (same) return measured;
  const [lazy, wide] = SEGMENTS.map(() => new LazySegment());
  const mainBytes = measure((layout) => new SharedState(layout, lazy, wide, settings));
  return measured = {
    kind,
    algorithm,
    id,
    geometry,
    mainBytes,
    segmentBytes: [lazy.end, wide.end],
  };
}

/** Allocates and prepares a channel's memory. Returns its handle, and the first view of it. */
export function allocate<T, H extends Handle<T>>(
  settings: Settings<T>,
): { handle: H; state: SharedState<T> } {
  const { kind, algorithm, codec, wakeWords, heap } = settings;
  const id = codecId(codec);
  const geometry = GEOMETRY_KEYS.map((key) => settings[key]);
  const { mainBytes, segmentBytes } = sizesOf(settings, id, geometry);
  const [annex, wide] = segmentBytes.map((bytes, i) =>
    bytes < MIN_GROWABLE_BYTES[i] ? undefined : reserving(kind, bytes, () => createGrowable(bytes))
  );
  // A segment without a buffer of its own follows the rest, and the header has its offset there.
  let end = LINE + mainBytes;
  const starts = [annex, wide].map((own, i) =>
    own ? 0 : (end += segmentBytes[i]) - segmentBytes[i]
  );
  const buffer = createBuffer(
    kind,
    [
      ALGORITHM_NAMES.indexOf(algorithm),
      fingerprint(id),
      wakeWords.id,
      heap?.fingerprint ?? 0,
      settings.senders,
      settings.history,
    ].concat(starts, segmentBytes, geometry),
    (layout) => layout.take(end - LINE),
  );
  const memory = new Memory(buffer);
  const state = new SharedState(
    new Layout(memory, LINE),
    new LazySegment(annex ?? memory, starts[0]),
    new LazySegment(wide ?? memory, starts[1]),
    settings,
  );
  state.transport.initialize();
  const parts = {
    kind,
    buffer,
    annex,
    wide,
    heap: heap?.handle,
    bell: wakeWords.buffer,
    codec: id,
  };
  return { handle: withLease<Handle<T>>(parts, NO_LEASE) as H, state };
}

function resolveCodec<T>(kind: string, id: string, given: Codec<T> | undefined): Codec<T> {
  if (given === undefined) {
    const codec = builtInCodec(id);
    if (codec !== undefined) return codec as Codec<T>;
    throw refusal(
      kind,
      `the channel has the codec "${id}"; pass that codec as the second argument`,
    );
  }
  if (typeof given === "number") {
    throw refusal(
      kind,
      `codec is ${given}, as when map passes an index; write handles.map((handle) => ${kind}.attach(handle))`,
    );
  }
  const codec = checkCodec(`attach ${kind}`, given);
  if (codecId(codec) === id) return codec;
  throw refusal(kind, `the channel has the codec "${id}", got "${codecId(codec)}"`);
}

function missing(kind: Kind, field: string): TypeError {
  return refusal(kind, `the handle's ${field} is missing or damaged; pass on the whole handle`);
}

export function open<T>(
  handle: Handle<T>,
  codec?: Codec<T>,
  kind: Kind = "SharedChannel",
  attached: string = kind,
): SharedState<T> {
  checkHandle(kind, handle);
  const { layout, parameters } = openBuffer(kind, handle.buffer);
  const [algorithm, codecPrint, wakeWordsId, heapPrint, senders, history, ...rest] = parameters;
  const [starts, segmentBytes, sizes] = [rest.slice(0, 2), rest.slice(2, 4), rest.slice(4)];
  if (typeof handle.codec !== "string" || fingerprint(handle.codec) !== codecPrint) {
    throw refusal(kind, "the handle's codec is not the one the channel was created with");
  }
  checkLease(kind, handle.lease);
  const wakeWords = WakeWords.open(handle.bell);
  if (wakeWords.id !== wakeWordsId) {
    throw refusal(kind, "the handle's wake word belongs to another channel");
  }
  const geometry = Object.fromEntries(GEOMETRY_KEYS.map((key, i) => [key, sizes[i]]));
  const [lazy, wide] = SEGMENTS.map((field, i) => {
    if (starts[i] !== 0) return new LazySegment(layout.memory, starts[i]);
    if (isSegment(handle[field], segmentBytes[i])) return new LazySegment(handle[field]);
    throw missing(kind, field);
  });
  const heap = heapPrint === 0 || handle.heap === undefined
    ? undefined
    : HeapState.open(handle.heap);
  if ((heap?.fingerprint ?? 0) !== heapPrint) throw missing(kind, "heap");
  return new SharedState(layout, lazy, wide, {
    ...geometry as Record<keyof Geometry, number>,
    algorithm: ALGORITHM_NAMES[algorithm],
    codec: resolveCodec(attached, handle.codec, codec),
    kind,
    history,
    senders,
    wakeWords,
    heap,
  });
}
