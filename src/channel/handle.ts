/** From options to a handle, and from a handle to a checked view of the channel. */

import { checkChoice, checkInteger, checkOptions, describe } from "../checks.ts";
import { builtInCodec, codecId } from "../codecs/built_in.ts";
import type { Codec } from "../codecs/codec.ts";
import { NumericCodec } from "../codecs/numeric.ts";
import { checkHandle, createBuffer, fingerprint, openBuffer, refusal } from "../memory/header.ts";
import { MAX_CAPACITY } from "../memory/layout.ts";
import { SPARE_CELLS } from "../queues/contract.ts";
import { type Algorithm, ALGORITHM_NAMES } from "../transports/algorithms.ts";
import { NO_LEASE } from "./leases.ts";
import { type Settings, SharedState } from "./shared_state.ts";
import type { Geometry } from "../transports/transport.ts";
import { WakeWord } from "../waiting/wake_word.ts";

/** Options of {@linkcode SharedChannel.create}. */
export interface ChannelOptions<T> {
  /** The exact number of messages that the channel holds. */
  capacity: number;
  /** One of `codecs`, or your own. */
  codec: Codec<T>;
  /** Default `"mpmc"`. */
  algorithm?: Algorithm;
  /** The size of the largest encoded message. Default 1 MiB, at most 256 MiB. */
  maxMessageBytes?: number;
  /**
   * The most bytes of long messages that the channel holds. A message of over 254 bytes counts,
   * rounded up to a multiple of 4 KiB. Default: four of the largest, plus 4 KiB for each unit of
   * capacity up to 64 MiB. At least `maxMessageBytes`.
   */
  byteBudget?: number;
}

/** Lets another thread attach to a channel. It survives structured cloning. Treat it as opaque. */
export interface ChannelHandle<T = unknown> {
  /** What this is a handle of. */
  readonly kind: "SharedChannel";
  /** The channel's shared memory. */
  readonly buffer: SharedArrayBuffer;
  /** The memory that a blocking `select` parks on. */
  readonly bell: SharedArrayBuffer;
  /** Names the codec. */
  readonly codec: string;
  /** Names the lease that the handle was given under, and a checksum of it. */
  readonly lease: readonly [number, number];
  /** Carries the type of the messages. Never present. */
  readonly messageType?: T;
}

const KIND = "SharedChannel";
const MIB = 2 ** 20;
const CHUNK_BYTES = 4096;
const GEOMETRY_KEYS = [
  "capacity",
  "maxMessageBytes",
  "byteBudget",
  "chunkBytes",
  "spareChunks",
  "spareCells",
] as const;

function checkCodec<T>(action: string, codec: Codec<T> | undefined): Codec<T> {
  if (
    typeof codec?.name === "string" && typeof codec.write === "function" &&
    typeof codec.read === "function"
  ) {
    return codec;
  }
  const hint = typeof codec === "function" ? "; call it, as in codecs.json()" : "";
  throw new TypeError(
    `Cannot ${action}: codec must be one of codecs, or have a name, write and read, ` +
      `got ${describe(codec)}${hint}`,
  );
}

/** Checks the options of `create`, and fills in the rest. */
export function plan<T>(options: ChannelOptions<T>): Settings<T> {
  const action = `create ${KIND}`;
  checkOptions(action, options, [
    "capacity",
    "codec",
    "algorithm",
    "maxMessageBytes",
    "byteBudget",
  ]);
  const { algorithm = "mpmc", maxMessageBytes: limit = MIB } = options;
  const capacity = checkInteger(action, "capacity", options.capacity, 1, MAX_CAPACITY);
  const codec = checkCodec(action, options.codec);
  const fixedBytes = codec instanceof NumericCodec ? codec.byteLength : undefined;
  checkInteger(action, "maxMessageBytes", limit, fixedBytes ?? 1, 256 * MIB);
  const maxMessageBytes = fixedBytes ?? limit;
  const { byteBudget = 4 * maxMessageBytes + Math.min(capacity * CHUNK_BYTES, 64 * MIB) } = options;
  // Room for a chunk from each of thousands of dead senders, and for several messages in the making.
  const spareBytes = Math.min(SPARE_CELLS * CHUNK_BYTES + 8 * maxMessageBytes, 768 * MIB);
  return {
    algorithm: checkChoice(action, "algorithm", algorithm, ALGORITHM_NAMES),
    codec,
    capacity,
    maxMessageBytes,
    byteBudget: checkInteger(action, "byteBudget", byteBudget, maxMessageBytes, 1536 * MIB),
    chunkBytes: CHUNK_BYTES,
    spareChunks: Math.ceil(spareBytes / CHUNK_BYTES),
    spareCells: SPARE_CELLS,
    wakeWord: WakeWord.ofThread(),
  };
}

export function withLease<T>(
  handle: Omit<ChannelHandle<T>, "lease">,
  lease: number,
): ChannelHandle<T> {
  return Object.freeze({ ...handle, lease: Object.freeze([lease, fingerprint([lease])] as const) });
}

/** Allocates and prepares a channel's memory. */
export function allocate<T>(settings: Settings<T>): ChannelHandle<T> {
  const { algorithm, codec, wakeWord } = settings;
  const id = codecId(codec);
  const buffer = createBuffer(
    KIND,
    [
      ALGORITHM_NAMES.indexOf(algorithm),
      fingerprint(id),
      wakeWord.id,
      ...GEOMETRY_KEYS.map((key) => settings[key]),
    ],
    (layout) => new SharedState(layout, settings),
  );
  new SharedState(openBuffer(KIND, buffer).layout, settings).transport.initialize();
  return withLease({ kind: KIND, buffer, bell: wakeWord.buffer, codec: id }, NO_LEASE);
}

function resolveCodec<T>(id: string, given: Codec<T> | undefined): Codec<T> {
  if (given === undefined) {
    const codec = builtInCodec(id);
    if (codec !== undefined) return codec as Codec<T>;
    throw refusal(
      KIND,
      `the channel has the codec "${id}"; pass that codec as the second argument`,
    );
  }
  if (codecId(checkCodec(`attach ${KIND}`, given)) === id) return given;
  throw refusal(KIND, `the channel has the codec "${id}", got "${codecId(given)}"`);
}

export function open<T>(handle: ChannelHandle<T>, codec: Codec<T> | undefined): SharedState<T> {
  checkHandle(KIND, handle);
  const { layout, parameters } = openBuffer(KIND, handle.buffer);
  const [algorithm, codecPrint, wakeWordId, ...sizes] = parameters;
  if (typeof handle.codec !== "string" || fingerprint(handle.codec) !== codecPrint) {
    throw refusal(KIND, "the handle's codec is not the one the channel was created with");
  }
  const { lease } = handle;
  if (
    !Array.isArray(lease) || !Number.isInteger(lease[0]) || lease[1] !== fingerprint([lease[0]])
  ) {
    throw refusal(KIND, "the handle's lease is damaged");
  }
  const wakeWord = WakeWord.open(handle.bell);
  if (wakeWord.id !== wakeWordId) {
    throw refusal(KIND, "the handle's wake word belongs to another channel");
  }
  const geometry = Object.fromEntries(GEOMETRY_KEYS.map((key, i) => [key, sizes[i]]));
  return new SharedState(layout, {
    ...geometry as Record<keyof Geometry, number>,
    algorithm: ALGORITHM_NAMES[algorithm],
    codec: resolveCodec(handle.codec, codec),
    wakeWord,
  });
}
