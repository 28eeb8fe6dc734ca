/** Any string to bytes and back, exactly. */

import type { MessageReader } from "../codec.ts";
import { findLoneSurrogate, readAscii, readUtf8, writeUtf8 } from "../native_text.ts";
import { ASCII, UTF16, UTF8 } from "./format.ts";
import type { Output } from "./output.ts";

/** A character takes up to four bytes, so with more than three left, none was left out. */
const SLACK = 4;

/** Writes `text` at `at`. Returns `{ byte length, encoding: 2 bits }`. */
export function writeText(output: Output, text: string, at: number): number {
  const { length } = text;
  if (at + length + SLACK >= output.size) output.need(at + length, SLACK + 1);
  const written = writeUtf8(text, output.span, at);
  return written === length ? written << 2 | ASCII : rewrite(output, text, at, written);
}

/** For text that is not ASCII, of which `written` bytes are there as UTF-8. */
function rewrite(output: Output, text: string, at: number, written: number): number {
  const { length } = text;
  if (at + written + SLACK > output.size) {
    output.need(at + written, 3 * length - written);
    written = writeUtf8(text, output.span, at);
  }
  if (findLoneSurrogate(text) < 0) return output.check(at + written) - at << 2 | UTF8;
  output.need(output.check(at + 2 * length), 0);
  for (let i = 0; i < length; i++) output.view.setUint16(at + 2 * i, text.charCodeAt(i), true);
  return length << 3 | UTF16;
}

export function readText(
  source: MessageReader,
  at: number,
  byteLength: number,
  encoding: number,
): string {
  if (encoding === ASCII) return readAscii(source, at, byteLength);
  if (encoding === UTF8) return readUtf8(source, at, byteLength);
  if (encoding !== UTF16 || byteLength % 2 !== 0) throw new Error("a string has no known encoding");
  const parts: string[] = [];
  for (const end = at + byteLength; at < end;) {
    const units: number[] = [];
    for (; at < end && units.length < 4096; at += 2) units.push(source.view.getUint16(at, true));
    parts.push(String.fromCharCode(...units));
  }
  return parts.join("");
}
