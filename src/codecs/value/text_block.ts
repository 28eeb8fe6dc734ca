/** Any string to bytes and back, exactly. */

import { host } from "../../runtime/host.ts";
import type { MessageReader } from "../codec.ts";
import {
  COPIES_UTF16,
  findLoneSurrogate,
  isKnownAscii,
  readAscii,
  readUtf16,
  readUtf8,
  writeAscii,
  writeUtf16,
  writeUtf8,
} from "../native_text.ts";
import { BULK_BYTES, type Run } from "../scratch.ts";
import { decodeUtf8, LOOP_LENGTH, writeShortAscii } from "../utf8.ts";
import { ASCII, UTF16, UTF8 } from "./format.ts";
import type { Output } from "./output.ts";

/** Deno's calls between strings and bytes cost as much as a loop over a short text. */
const LOOPS_PAY = "Deno" in host;
/** A character takes up to four bytes, so with more than three left, none was left out. */
const SLACK = 4;
/** The start of a text stands for all of it. */
const SAMPLE_LENGTH = 256;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;

/** Writes `text` at `at`. Returns `{ byte length, encoding: 2 bits }`. */
export function writeText(output: Output, text: string, at: number): number {
  const { length } = text;
  if (at + length + SLACK >= output.size) output.need(at + length, SLACK + 1);
  const isShort = LOOPS_PAY && writeShortAscii(text, output.bytes, at);
  const written = isShort ? length : writeUtf8(text, output.span, at);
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
  return writeWide(output, text, at);
}

function writeWide(output: Output, text: string, at: number): number {
  output.need(output.check(at + 2 * text.length), 0);
  writeUtf16(text, output.bytes, at);
  return text.length << 3 | UTF16;
}

/** A text as ASCII, or as UTF-16. */
class TextRun implements Run {
  declare readonly at: number;
  declare readonly length: number;
  declare private readonly text: string;
  readonly isDead = false;

  constructor(at: number, text: string, length: number) {
    this.at = at;
    this.length = length;
    this.text = text;
  }

  copyTo(target: Uint8Array, to: number): void {
    (this.length === this.text.length ? writeAscii : writeUtf16)(this.text, target, to);
  }
}

/**
 * Like {@link writeText}, for a long text, and prefers speed to size. It may leave the text out of
 * `output`, as a run. `mayWiden` says that nothing after it can need the room.
 */
export function writeLongText(output: Output, text: string, at: number, mayWiden: boolean): number {
  const widens = mayWiden && COPIES_UTF16 && at + 2 * text.length <= output.limit &&
    BEYOND_LATIN1.test(text.substring(0, SAMPLE_LENGTH));
  const length = widens ? 2 * text.length : text.length;
  if (length < BULK_BYTES || !(widens || isKnownAscii(text))) {
    return widens ? writeWide(output, text, at) : writeText(output, text, at);
  }
  output.check(at + length);
  output.omit(new TextRun(at, text, length));
  return length << 2 | (widens ? UTF16 : ASCII);
}

export function readText(
  source: MessageReader,
  at: number,
  byteLength: number,
  encoding: number,
): string {
  if (encoding === ASCII) {
    const read = LOOPS_PAY && byteLength <= LOOP_LENGTH ? decodeUtf8 : readAscii;
    return read(source, at, byteLength);
  }
  if (encoding === UTF8) return readUtf8(source, at, byteLength);
  if (encoding !== UTF16 || byteLength % 2 !== 0) throw new Error("a string has no known encoding");
  return readUtf16(source, at, byteLength);
}
