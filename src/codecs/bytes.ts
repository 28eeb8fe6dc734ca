/** The codecs that send raw bytes. They differ in where a received message lives. */

import { describe } from "../checks.ts";
import type { Codec, MessageReader, MessageWriter } from "./codec.ts";
import { copyShort } from "./scratch.ts";

/** Throws unless `value` is a `Uint8Array` that still has its memory. */
export function checkBytes(value: unknown, what: string): Uint8Array {
  if (!(value instanceof Uint8Array)) {
    throw new TypeError(`Cannot send: ${what} is ${describe(value)}, not a Uint8Array`);
  }
  if (value.length === 0 && (value.buffer as { detached?: boolean }).detached) {
    throw new TypeError(`Cannot send: the buffer of ${what} has been transferred away`);
  }
  return value;
}

function write(value: Uint8Array, writer: MessageWriter): void {
  writer.put(checkBytes(value, "the value"));
}

export const bytes: Codec<Uint8Array> = {
  name: "bytes",
  write,
  read: (reader, offset, length) => reader.copy(offset, length),
};

const SLAB_BYTES = 16 * 1024;
const MAX_POOLED_BYTES = SLAB_BYTES / 4;

let slab = new ArrayBuffer(0);
let slabBytes = new Uint8Array(slab);
let slabView = new DataView(slab);
let used = 0;

function readPooled(reader: MessageReader, offset: number, length: number): Uint8Array {
  if (length === 0 || length > MAX_POOLED_BYTES) return reader.copy(offset, length);
  // A slab that the receiver has transferred away has length 0, and is replaced here too.
  if (used + length > slabBytes.length) {
    slab = new ArrayBuffer(SLAB_BYTES);
    slabBytes = new Uint8Array(slab);
    slabView = new DataView(slab);
    used = 0;
  }
  const message = new Uint8Array(slab, used, length);
  if (length <= 128) copyShort(reader.view, offset, slabView, used, length);
  else message.set(reader.bytes.subarray(offset, offset + length));
  used += (length + 7) & ~7;
  return message;
}

export const pooledBytes: Codec<Uint8Array> = { name: "pooledBytes", write, read: readPooled };
