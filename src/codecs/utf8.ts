/** Strings as UTF-8, for the codecs whose format is that. */

import { describe } from "../checks.ts";
import type { MessageReader } from "./codec.ts";
import { findLoneSurrogate, readTiny, readUtf8, TINY_LENGTH, writeUtf8 } from "./native_text.ts";
import { ScratchSource } from "./scratch.ts";

const scratches = new ScratchSource();

/** Up to this length a loop handles ASCII text faster than a call into the runtime. */
export const LOOP_LENGTH = 24;

/** An argument list of each such length. */
const codeArrays = Array.from(
  { length: LOOP_LENGTH + 1 },
  (_, length) => Array.from({ length }, () => 0),
);

/** Throws unless `value` is a string. `what` names it in the error. */
export function checkString(value: unknown, what: string): string {
  if (typeof value === "string") return value;
  throw new TypeError(`Cannot send: ${what} is ${describe(value)}, not a string`);
}

/** Writes `text` and returns true if it is short and ASCII. `bytes` must have room for that. */
export function writeShortAscii(text: string, bytes: Uint8Array, offset: number): boolean {
  const { length } = text;
  if (length > LOOP_LENGTH) return false;
  let bits = 0;
  for (let i = 0; i < length; i++) bits |= bytes[offset + i] = text.charCodeAt(i);
  return bits < 128;
}

/** Returns the bytes of `text`, valid until the next call. */
export function encodeUtf8(text: string, what: string): Uint8Array {
  const scratch = scratches.get(3 * text.length);
  if (writeShortAscii(text, scratch.bytes, 0)) return scratch.head(text.length);
  const bytes = scratch.head(writeUtf8(text, scratch, 0));
  const lone = bytes.length === text.length ? -1 : findLoneSurrogate(text);
  if (lone < 0) return bytes;
  throw new TypeError(
    `Cannot send: ${what} has a lone surrogate at index ${lone}, ` +
      "which UTF-8 cannot carry; the default codec and codecs.json can",
  );
}

export function decodeUtf8(reader: MessageReader, offset: number, length: number): string {
  if (length <= LOOP_LENGTH) {
    const { bytes } = reader;
    let bits = 0;
    for (let i = 0; i < length; i++) bits |= bytes[offset + i];
    if (bits < 128 && length <= TINY_LENGTH) return readTiny(bytes, offset, length);
    if (bits < 128) {
      const codes = codeArrays[length];
      for (let i = 0; i < length; i++) codes[i] = bytes[offset + i];
      return String.fromCharCode.apply(null, codes);
    }
  }
  return readUtf8(reader, offset, length);
}
