/** The built-in codecs, and how one is found again from the name in a handle. */

import { brand, isBranded } from "../copies.ts";
import { bytes, pooledBytes } from "./bytes.ts";
import type { Bytes, Codec } from "./codec.ts";
import { numeric } from "./numeric.ts";
import { type ReceivedStruct, StructCodec, type StructSchema, type StructValue } from "./struct.ts";
import { json, string } from "./text.ts";
import { value } from "./value/codec.ts";

/** The type of {@linkcode codecs}. */
export interface BuiltInCodecs {
  /**
   * The default. What arrives is what `structuredClone` gives, so a `Buffer` is a `Uint8Array`. But a
   * view brings only the bytes that it shows, and an error keeps its name and its own properties.
   * A function, a symbol, a promise, shared memory or a host object throws a `TypeError` that names
   * its path. Values nest up to 1,024 deep.
   */
  value<T = unknown>(): Codec<T>;
  /** Integers from -2^31 to 2^31 - 1. */
  readonly int32: Codec<number>;
  /** Integers from 0 to 2^32 - 1. */
  readonly uint32: Codec<number>;
  /** Numbers, rounded to single precision. A finite number that would overflow is refused. */
  readonly float32: Codec<number>;
  /** Any number. */
  readonly float64: Codec<number>;
  /** BigInts from -2^63 to 2^63 - 1. */
  readonly bigint64: Codec<bigint>;
  /** Bytes. Each message is received in an `ArrayBuffer` of its own, which can be transferred. */
  readonly bytes: Codec<Uint8Array, Bytes>;
  /**
   * Bytes, received as a view of a private buffer that neighbouring messages may share, as Node's
   * `Buffer` is. On V8 that saves an allocation per message. Mind `byteOffset`, and do not transfer
   * `buffer`: the neighbours would go with it.
   */
  readonly pooledBytes: Codec<Uint8Array, Bytes>;
  /** Strings, as UTF-8. One with a lone surrogate is refused. */
  readonly string: Codec<string>;
  /** What `JSON.stringify` keeps: a `Date` arrives as a string, and `undefined` fields vanish. */
  json<T = unknown>(): Codec<T>;
  /** Flat objects with exactly the fields of `schema`. The type is inferred from it. */
  struct<const S extends StructSchema>(schema: S): Codec<StructValue<S>, ReceivedStruct<S>>;
}

/**
 * The built-in codecs. They travel in a channel's handle, so `attach` needs no argument for them.
 *
 * @example
 * ```ts
 * import { codecs, SharedChannel } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const codec = codecs.struct({ id: "uint32", msg: "string" });
 * const log = SharedChannel.create({ capacity: 8, codec });
 * log.trySend({ id: 1, msg: "ready" });
 * assertEquals(log.tryReceive(), { id: 1, msg: "ready" });
 * ```
 */
export const codecs: BuiltInCodecs = Object.freeze({
  ...numeric,
  bytes,
  pooledBytes,
  string,
  value: <T>() => value as Codec<T>,
  json: <T>() => json as Codec<T>,
  struct: <S extends StructSchema>(schema: S) =>
    new StructCodec(schema) as unknown as Codec<StructValue<S>, ReceivedStruct<S>>,
});

const FIXED: readonly Codec<unknown>[] = [
  ...Object.values(numeric),
  bytes,
  pooledBytes,
  string,
  json,
  value,
];

const KIND = "codec";
for (const codec of [...FIXED, StructCodec.prototype]) brand(codec, KIND);

/** This copy's twin of a built-in codec from a second installed copy of the library, or else `codec`. */
export function ownCodec(codec: Codec<unknown>): Codec<unknown> {
  // One that only inherits from a built-in codec is a custom one.
  const isForeign = isBranded(codec, KIND) && !isBuiltIn(codec) && Object.hasOwn(codec, "name") &&
    !Object.hasOwn(Object.getPrototypeOf(codec), "name");
  return isForeign && builtInCodec(codec.name) || codec;
}

export function isBuiltIn(codec: Codec<unknown>): boolean {
  return FIXED.includes(codec) || codec instanceof StructCodec;
}

/** Whether `read` does no more than copy the bytes, so that it may see a message that is torn. */
export function onlyCopies(codec: Codec<unknown>): boolean {
  return codec === bytes || codec === pooledBytes;
}

/** The text that stands for `codec` in a handle. */
export function codecId(codec: Codec<unknown>): string {
  return isBuiltIn(codec) ? codec.name : `custom:${codec.name}`;
}

/** The built-in codec that `id` stands for, if any. */
export function builtInCodec(id: string): Codec<unknown> | undefined {
  if (id.startsWith("struct")) return new StructCodec(JSON.parse(id.slice("struct".length)));
  return FIXED.find((codec) => codec.name === id);
}
