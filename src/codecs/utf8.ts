/**
 * UTF-8, by way of private memory: browsers' text codecs refuse shared views. The text codecs are
 * made on first use, because an AudioWorklet has none.
 */

import { describe } from "../checks.ts";
import type { MessageReader } from "./codec.ts";
import { copyShort, KEPT_BYTES, ScratchSource } from "./scratch.ts";

const scratches = new ScratchSource();
let encoder: InstanceType<typeof TextEncoder> | undefined;
let decoder: InstanceType<typeof TextDecoder> | undefined;

/** Up to this length a loop over ASCII text is faster than a call into the runtime. */
export const TINY_LENGTH = 24;
/** An argument list of each tiny length. */
const codeArrays = Array.from(
  { length: TINY_LENGTH + 1 },
  (_, length) => Array.from({ length }, () => 0),
);

const LONE_SURROGATE = /\p{Surrogate}/u;

/** Throws unless `value` is a string. `what` names it in the error. */
export function checkString(value: unknown, what: string): string {
  if (typeof value === "string") return value;
  throw new TypeError(`Cannot send: ${what} is ${describe(value)}, not a string`);
}

/** Writes `text` and returns true if it is tiny and ASCII. `bytes` must have room for that. */
export function writeTinyAscii(text: string, bytes: Uint8Array, offset: number): boolean {
  const { length } = text;
  if (length > TINY_LENGTH) return false;
  let bits = 0;
  for (let i = 0; i < length; i++) bits |= bytes[offset + i] = text.charCodeAt(i);
  return bits < 128;
}

/** Returns the bytes of `text`, valid until the next call into this file. */
export function encodeUtf8(text: string, what: string): Uint8Array {
  const scratch = scratches.get(Math.min(3 * text.length, KEPT_BYTES));
  if (writeTinyAscii(text, scratch.bytes, 0)) return scratch.head(text.length);
  encoder ??= new TextEncoder();
  const bytes = 3 * text.length > KEPT_BYTES
    ? encoder.encode(text)
    : scratch.head(encoder.encodeInto(text, scratch.bytes).written);
  if (bytes.length !== text.length && LONE_SURROGATE.test(text)) {
    throw new TypeError(
      `Cannot send: ${what} has a lone surrogate at index ${text.search(LONE_SURROGATE)}, ` +
        "which UTF-8 cannot carry; codecs.json can",
    );
  }
  return bytes;
}

export function decodeUtf8(reader: MessageReader, offset: number, length: number): string {
  if (length <= TINY_LENGTH) {
    const { bytes } = reader;
    const codes = codeArrays[length];
    let bits = 0;
    for (let i = 0; i < length; i++) bits |= codes[i] = bytes[offset + i];
    if (bits < 128) return String.fromCharCode.apply(null, codes);
  }
  // `ignoreBOM` keeps a leading U+FEFF, which is part of the message. `fatal` would find nothing
  // in what `encodeUtf8` wrote, and more than doubles the cost on Deno.
  decoder ??= new TextDecoder("utf-8", { ignoreBOM: true });
  if (length > KEPT_BYTES) return decoder.decode(reader.copy(offset, length));
  const scratch = scratches.get(length);
  if (length <= 128) copyShort(reader.view, offset, scratch.view, 0, length);
  else scratch.bytes.set(reader.bytes.subarray(offset, offset + length));
  return decoder.decode(scratch.head(length));
}
