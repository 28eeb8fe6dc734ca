/**
 * The runtime's fastest calls between strings and bytes. Deno, Bun and Node have those of `Buffer`,
 * which take offsets and work on shared memory. Browsers have `TextEncoder` and `TextDecoder`, which
 * need a view for each call and refuse shared ones. Those two are made on first use, because an
 * AudioWorklet has neither.
 */

import { host } from "../runtime/host.ts";
import type { MessageReader } from "./codec.ts";
import { BULK_BYTES, copyBytes, ScratchSource, type Span } from "./scratch.ts";

type Slice = (this: Uint8Array, start: number, end: number) => string;

interface BufferMethods {
  utf8Write(this: Uint8Array, text: string, offset: number, maxBytes: number): number;
  utf8Slice: Slice;
  latin1Slice: Slice;
  ucs2Write: BufferMethods["utf8Write"];
  ucs2Slice: Slice;
  latin1Write: BufferMethods["utf8Write"];
  byteLength(text: string): number;
}

/** Beyond this Deno's `utf8Slice` is slower than its `TextDecoder`. */
const SLICE_BYTES = "Deno" in host ? 256 : Infinity;

const scratches = new ScratchSource();
let encoder: InstanceType<typeof TextEncoder> | undefined;
let decoder: InstanceType<typeof TextDecoder> | undefined;

/** They are undocumented, and a bundler's `Buffer` lacks them, so they must pass a trial. */
function findMethods(): BufferMethods | null {
  try {
    const { utf8Write, utf8Slice, latin1Write, latin1Slice, ucs2Write, ucs2Slice } = host.Buffer!
      .prototype as BufferMethods;
    const { byteLength } = host.Buffer as unknown as BufferMethods;
    const bytes = new Uint8Array(new SharedArrayBuffer(8));
    const works = utf8Write.call(bytes, "\ufeffé!", 1, 7) === 6 &&
      utf8Slice.call(bytes, 1, 7) === "\ufeffé!" && latin1Slice.call(bytes, 6, 7) === "!" &&
      ucs2Write.call(bytes, "\ud800я", 2, 4) === 4 && ucs2Slice.call(bytes, 2, 6) === "\ud800я" &&
      latin1Write.call(bytes, "!", 7, 1) === 1 && byteLength("é\ud800") === 5;
    return works
      ? { utf8Write, utf8Slice, latin1Write, latin1Slice, ucs2Write, ucs2Slice, byteLength }
      : null;
  } catch {
    return null;
  }
}

/** Deno takes some 10 ms to load `Buffer`, so there it waits until this many calls have paid for that. */
let callsBeforeBuffer = "Deno" in host ? 2000 : 0;
let methods = callsBeforeBuffer === 0 ? findMethods() : null;

/** A long text counts as several calls. */
function noteCall(length: number): void {
  if (callsBeforeBuffer > 0 && (callsBeforeBuffer -= 1 + (length >> 10)) <= 0) {
    methods = findMethods();
  }
}

/** Deno's `utf8Write` is slower than its `TextEncoder`. */
const PREFERS_ENCODER = "Deno" in host;

/**
 * Writes `text` as UTF-8 at `offset` of private memory, and returns the number of bytes. It stops
 * short if there is no room for a character. A lone surrogate becomes U+FFFD.
 */
export function writeUtf8(text: string, target: Span, offset: number): number {
  const buffer = PREFERS_ENCODER ? null : methods;
  if (buffer !== null) {
    return buffer.utf8Write.call(target.bytes, text, offset, target.size - offset);
  }
  return (encoder ??= new TextEncoder()).encodeInto(text, target.tail(offset)).written;
}

export function readUtf8(source: MessageReader, offset: number, length: number): string {
  const buffer = length <= SLICE_BYTES ? methods : null;
  if (buffer !== null) return buffer.utf8Slice.call(source.bytes, offset, offset + length);
  noteCall(length);
  // `ignoreBOM` keeps a leading U+FEFF, which is part of the message. `fatal` would find nothing
  // in what `writeUtf8` wrote, and more than doubles the cost on Deno.
  decoder ??= new TextDecoder("utf-8", { ignoreBOM: true });
  if (length >= BULK_BYTES) {
    // V8 copies shared memory far faster between offsets that are equal modulo 8.
    const [{ bytes }, at] = [scratches.get(length + 8), offset & 7];
    copyBytes(source.bytes, offset, bytes, at, length);
    return decoder.decode(bytes.subarray(at, at + length));
  }
  const scratch = scratches.get(length);
  scratch.load(0, source, offset, length);
  return decoder.decode(scratch.head(length));
}

/** Like {@link readUtf8}, for bytes that are known to be ASCII. */
export function readAscii(source: MessageReader, offset: number, length: number): string {
  const buffer = methods;
  return buffer === null
    ? readUtf8(source, offset, length)
    : buffer.latin1Slice.call(source.bytes, offset, offset + length);
}

/** False also where the runtime cannot tell that quickly. */
export function isKnownAscii(text: string): boolean {
  noteCall(text.length);
  return methods?.byteLength(text) === text.length;
}

/** For a text that {@link isKnownAscii}. `target` may be shared. Deno's `latin1Write` is slow. */
export function writeAscii(text: string, target: Uint8Array, offset: number): void {
  methods![PREFERS_ENCODER ? "utf8Write" : "latin1Write"].call(target, text, offset, text.length);
}

/** Whether UTF-16 is a plain copy here, and so far quicker than UTF-8 for text that is not ASCII. */
export const COPIES_UTF16: boolean = !PREFERS_ENCODER && methods !== null;

export function writeUtf16(text: string, target: Uint8Array, offset: number): void {
  const { length } = text;
  if (COPIES_UTF16) return void methods!.ucs2Write.call(target, text, offset, 2 * length);
  for (let i = 0; i < length; i++) {
    const unit = text.charCodeAt(i);
    target[offset + 2 * i] = unit;
    target[offset + 2 * i + 1] = unit >> 8;
  }
}

export function readUtf16({ bytes, view }: MessageReader, at: number, byteLength: number): string {
  if (COPIES_UTF16) return methods!.ucs2Slice.call(bytes, at, at + byteLength);
  const parts: string[] = [];
  for (const end = at + byteLength; at < end;) {
    const units: number[] = [];
    for (; at < end && units.length < 4096; at += 2) units.push(view.getUint16(at, true));
    parts.push(String.fromCharCode(...units));
  }
  return parts.join("");
}

const LONE_SURROGATE = /\p{Surrogate}/u;

/** The index of the first surrogate without its partner, which UTF-8 cannot carry, or -1. */
export function findLoneSurrogate(text: string): number {
  return (text as { isWellFormed?(): boolean }).isWellFormed?.() ? -1 : text.search(LONE_SURROGATE);
}

/** The longest string that {@link readTiny} takes. */
export const TINY_LENGTH = 12;

const chars = String.fromCharCode;

/** Reads Latin-1. For so few characters, one call with a fixed count beats every native decoder. */
// deno-fmt-ignore
export function readTiny(b: Uint8Array, p: number, length: number): string {
  switch (length) {
    case 0: return "";
    case 1: return chars(b[p]);
    case 2: return chars(b[p], b[p + 1]);
    case 3: return chars(b[p], b[p + 1], b[p + 2]);
    case 4: return chars(b[p], b[p + 1], b[p + 2], b[p + 3]);
  }
  const c0 = b[p], c1 = b[p + 1], c2 = b[p + 2], c3 = b[p + 3], c4 = b[p + 4];
  switch (length) {
    case 5: return chars(c0, c1, c2, c3, c4);
    case 6: return chars(c0, c1, c2, c3, c4, b[p + 5]);
    case 7: return chars(c0, c1, c2, c3, c4, b[p + 5], b[p + 6]);
    case 8: return chars(c0, c1, c2, c3, c4, b[p + 5], b[p + 6], b[p + 7]);
  }
  const c5 = b[p + 5], c6 = b[p + 6], c7 = b[p + 7], c8 = b[p + 8];
  switch (length) {
    case 9: return chars(c0, c1, c2, c3, c4, c5, c6, c7, c8);
    case 10: return chars(c0, c1, c2, c3, c4, c5, c6, c7, c8, b[p + 9]);
    case 11: return chars(c0, c1, c2, c3, c4, c5, c6, c7, c8, b[p + 9], b[p + 10]);
    default: return chars(c0, c1, c2, c3, c4, c5, c6, c7, c8, b[p + 9], b[p + 10], b[p + 11]);
  }
}
