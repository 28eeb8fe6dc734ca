/** The codecs that send raw bytes. They differ in where a received message lives. */

import { describe } from "../checks.ts";
import { host } from "../runtime/host.ts";
import { type Bytes, type Codec, directCodec, type MessageReader } from "./codec.ts";
import { Span } from "./scratch.ts";
import { checkAlive, isBytes } from "./views.ts";

/** Throws unless `value` is a `Uint8Array` that still has its memory. */
export function checkBytes(value: unknown, what: string): Uint8Array {
  if (!isBytes(value)) {
    throw new TypeError(`Cannot send: ${what} is ${describe(value)}, not a Uint8Array`);
  }
  if (value.length === 0) checkAlive("send", what, value);
  return value;
}

function encode(value: Uint8Array): Uint8Array {
  return checkBytes(value, "the value");
}

export const bytes: Codec<Uint8Array, Bytes> = directCodec(
  "bytes",
  encode,
  (reader, offset, length) => reader.copy(offset, length),
);

const SLAB_BYTES = 64 * 1024;
/** Bun makes a small buffer faster than a view of a large one. */
export const MAX_POOLED_BYTES = "Bun" in host ? 0 : 4096;

const pool = { slab: Span.allocate(0), used: SLAB_BYTES };

function readPooled(reader: MessageReader, offset: number, length: number): Bytes {
  if (length === 0 || length > MAX_POOLED_BYTES) return reader.copy(offset, length);
  // A slab that the receiver has transferred away has no elements, and is replaced here too.
  if (pool.used + length > SLAB_BYTES || pool.slab.int32[0] === undefined) {
    pool.slab = Span.allocate(SLAB_BYTES);
    pool.used = 0;
  }
  const { slab, used } = pool;
  slab.load(used, reader, offset, length);
  pool.used = used + ((length + 7) & ~7);
  return new Uint8Array(slab.buffer as ArrayBuffer, used, length);
}

export const pooledBytes: Codec<Uint8Array, Bytes> = directCodec("pooledBytes", encode, readPooled);
