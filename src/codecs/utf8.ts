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

const LONE_SURROGATE = /\p{Surrogate}/u;

/** Throws unless `value` is a string. `what` names it in the error. */
export function checkString(value: unknown, what: string): string {
  if (typeof value === "string") return value;
  throw new TypeError(`Cannot send: ${what} is ${describe(value)}, not a string`);
}

/** Returns the bytes of `text`, valid until the next call into this file. */
export function encodeUtf8(text: string, what: string): Uint8Array {
  encoder ??= new TextEncoder();
  let bytes: Uint8Array;
  if (3 * text.length > KEPT_BYTES) {
    bytes = encoder.encode(text);
  } else {
    const scratch = scratches.get(3 * text.length);
    bytes = scratch.head(encoder.encodeInto(text, scratch.bytes).written);
  }
  if (bytes.length !== text.length && LONE_SURROGATE.test(text)) {
    throw new TypeError(
      `Cannot send: ${what} has a lone surrogate at index ${text.search(LONE_SURROGATE)}, ` +
        "which UTF-8 cannot carry; codecs.json can",
    );
  }
  return bytes;
}

export function decodeUtf8(reader: MessageReader, offset: number, length: number): string {
  // `ignoreBOM` keeps a leading U+FEFF, which is part of the message.
  decoder ??= new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  if (length > KEPT_BYTES) return decoder.decode(reader.copy(offset, length));
  const scratch = scratches.get(length);
  if (length <= 128) copyShort(reader.view, offset, scratch.view, 0, length);
  else scratch.bytes.set(reader.bytes.subarray(offset, offset + length));
  return decoder.decode(scratch.head(length));
}
