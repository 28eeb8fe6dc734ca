/** Memory as codecs see it: a channel's own, or private, for messages on their way in or out. */

import { host } from "../runtime/host.ts";
import type { Bytes, MessageReader } from "./codec.ts";

/** Scratch memory up to this size is kept for good. */
export const KEPT_BYTES = 64 * 1024;

const CACHED_VIEWS = 2048;
const FEW_BYTES = 32;
/** Up to this length a loop is faster than making the view that `set` needs. */
const LOOP_BYTES = 256;

/** Likewise where the view is there already. Bun's `set` is always faster. */
const STORE_LOOP_BYTES = "Bun" in host ? -1 : 128;

const outbox: { span: Span | undefined } = { span: undefined };

/** The thread's memory for the default codec's messages, from which a cell is quicker to fill. */
export function outboxSpan(): Span {
  return outbox.span ??= Span.allocate(KEPT_BYTES);
}

type Views = Pick<Span, "buffer" | "bytes" | "view" | "int32">;

/** Copies `length` bytes, rounded up to a multiple of 16, from word `i` to word `o`. */
function copyWords(
  input: Int32Array,
  i: number,
  output: Int32Array,
  o: number,
  length: number,
): void {
  for (; length > 0; length -= 16, i += 4, o += 4) {
    output[o] = input[i];
    output[o + 1] = input[i + 1];
    output[o + 2] = input[i + 2];
    output[o + 3] = input[i + 3];
  }
}

type Copy = (this: Uint8Array, target: Uint8Array, to: number, from: number, end: number) => void;

/** Deno's takes long to load, and is no faster than the language's own means. */
const NodeBuffer = "Deno" in host || !("process" in host) ? undefined : host.Buffer as
  | { prototype: { copy?: Copy }; allocUnsafeSlow?(length: number): Uint8Array }
  | undefined;
/** A bundler's stand-in has no `latin1Slice`. */
const isNative = NodeBuffer !== undefined && "latin1Slice" in NodeBuffer.prototype;
/** Unlike `set` on V8, it is as fast for shared memory at any alignment. */
const bufferCopy = isNative ? NodeBuffer.prototype.copy : undefined;
/** It needs no view, which on Bun costs as much as copying a KiB. */
const bunCopy = "Bun" in host ? bufferCopy : undefined;

/** From this length a copy, or the zeroing before it, outweighs the calls around it. */
export const BULK_BYTES = 4096;

/** Up to this length Bun makes an array on its own heap, and filling that beats `slice`. */
const SMALL_BYTES = 1000;

export function copyBytes(
  source: Uint8Array,
  from: number,
  target: Uint8Array,
  to: number,
  length: number,
): void {
  const copy = length < BULK_BYTES ? bunCopy : bufferCopy;
  if (copy !== undefined) copy.call(source, target, to, from, from + length);
  else target.set(source.subarray(from, from + length), to);
}

/** A whole buffer for a copy to fill. It is not zeroed where the runtime can leave that out. */
export function allocateBytes(length: number): Bytes {
  const buffer = length >= BULK_BYTES && isNative
    ? NodeBuffer!.allocUnsafeSlow!(length).buffer
    : null;
  // In a test runner's sandbox, it is of another realm.
  return buffer instanceof ArrayBuffer && buffer.byteLength === length
    ? new Uint8Array(buffer)
    : new Uint8Array(length);
}

/** A long part of a message, which is still the sender's own buffer or string. */
export interface Run {
  /** Where it belongs among the message's other bytes. */
  readonly at: number;
  readonly length: number;
  /** Whether it has lost its memory. */
  readonly isDead: boolean;
  copyTo(target: Uint8Array, to: number): void;
}

/** A message whose runs are not copied yet. It is longer than {@link BULK_BYTES}, and so than any cell. */
export class Pieces {
  /** The rest of it, up to `end`. */
  declare readonly bytes: Uint8Array;
  declare readonly end: number;
  declare readonly runs: readonly Run[];
  declare readonly length: number;

  constructor(bytes: Uint8Array, end: number, runs: readonly Run[], length: number) {
    this.bytes = bytes;
    this.end = end;
    this.runs = runs;
    this.length = length;
  }
}

export type Encoded = Uint8Array | Pieces;

export function copyEncoded(message: Encoded, target: Uint8Array, to: number): void {
  if (!(message instanceof Pieces)) return copyBytes(message, 0, target, to, message.length);
  const { bytes, runs } = message;
  for (let i = 0, from = 0;; from = runs[i++].at) {
    const length = (i < runs.length ? runs[i].at : message.end) - from;
    if (length > FEW_BYTES) copyBytes(bytes, from, target, to, length);
    else for (let k = 0; k < length; k++) target[to + k] = bytes[from + k];
    if (i === runs.length) return;
    runs[i].copyTo(target, to + length);
    to += length + runs[i].length;
  }
}

/** A copy in a buffer of its own. */
export function ownCopy(message: Encoded): Bytes {
  const copy = allocateBytes(message.length);
  copyEncoded(message, copy, 0);
  return copy;
}

export function joined(message: Encoded): Uint8Array {
  return message instanceof Pieces ? ownCopy(message) : message;
}

const NO_VIEWS: undefined[] = [];

/** One buffer, with the views that copying and decoding need. */
export class Span implements MessageReader {
  declare readonly buffer: ArrayBufferLike;
  declare readonly bytes: Uint8Array;
  declare readonly view: DataView;
  declare readonly int32: Int32Array;
  /** The length of `bytes`, which costs V8 a dozen instructions to ask of the array. */
  declare readonly size: number;
  #heads: (Uint8Array | undefined)[] = NO_VIEWS;
  #tails: (Uint8Array | undefined)[] = NO_VIEWS;

  constructor({ buffer, bytes, view, int32 }: Views) {
    this.buffer = buffer;
    this.bytes = bytes;
    this.view = view;
    this.int32 = int32;
    this.size = bytes.length | 0;
  }

  static allocate(byteLength: number): Span {
    return Span.over(new Uint8Array(new ArrayBuffer(byteLength)));
  }

  /** `bytes` is a whole buffer. */
  static over(bytes: Uint8Array): Span {
    const { buffer, length } = bytes;
    const int32 = new Int32Array(buffer, 0, length >> 2);
    return new Span({ buffer, bytes, view: new DataView(buffer), int32 });
  }

  /** The first `length` bytes. Short views are cached: making one costs more than filling it. */
  head(length: number): Uint8Array {
    const heads = this.#heads;
    return length < heads.length && heads[length] || this.#makeHead(length);
  }

  /** The bytes from `offset` on, likewise. */
  tail(offset: number): Uint8Array {
    const tails = this.#tails;
    return offset < tails.length && tails[offset] || this.#makeTail(offset);
  }

  copy(offset: number, length: number): Bytes {
    if (
      (length < BULK_BYTES ? bunCopy === undefined || length > SMALL_BYTES : !isNative) ||
      !(offset >= 0 && length >= 0 && offset + length <= this.size)
    ) {
      return this.bytes.slice(offset, offset + length) as Bytes;
    }
    const copy = allocateBytes(length);
    bufferCopy!.call(this.bytes, copy, 0, offset, offset + length);
    return copy;
  }

  /**
   * Copies `length` bytes of `source`, starting at `from`, to the offset `to` here, which is a
   * multiple of 4. It may overwrite the next 15 bytes too.
   */
  load(to: number, source: MessageReader, from: number, length: number): void {
    const rounded = length + 15 & -16;
    // Any other reader has no `size`, and so fails the test.
    const { size, int32: input } = source as Span;
    if (
      length <= LOOP_BYTES && (from & 3) === 0 && from + rounded <= size &&
      to + rounded <= this.size
    ) {
      copyWords(input, from >> 2, this.int32, to >> 2, length);
    } else copyBytes(source.bytes, from, this.bytes, to, length);
  }

  /** Copies a message of `length` bytes into the cell at `to`, and may overwrite the rest of that. */
  store(to: number, message: Encoded, length: number): void {
    const { span } = outbox;
    if (length <= STORE_LOOP_BYTES && span !== undefined && span.#heads[length] === message) {
      copyWords(span.int32, 0, this.int32, to >> 2, length);
    } else if (length <= BULK_BYTES) this.bytes.set(message as Uint8Array, to);
    else copyEncoded(message, this.bytes, to);
  }

  #makeHead(length: number): Uint8Array {
    const head = this.bytes.subarray(0, length);
    if (length >= CACHED_VIEWS || this.size > KEPT_BYTES) return head;
    if (this.#heads === NO_VIEWS) this.#heads = this.#newCache();
    return this.#heads[length] = head;
  }

  #makeTail(offset: number): Uint8Array {
    const tail = this.bytes.subarray(offset);
    if (offset >= CACHED_VIEWS || this.size > KEPT_BYTES) return tail;
    if (this.#tails === NO_VIEWS) this.#tails = this.#newCache();
    return this.#tails[offset] = tail;
  }

  #newCache(): undefined[] {
    return new Array(Math.min(CACHED_VIEWS, this.size + 1)).fill(undefined);
  }
}

/** Hands out scratch memory of at least the size asked for, and reuses it. */
export class ScratchSource {
  #kept: Span | undefined;
  #keptBytes = -1;
  /** The collector takes it once the thread has gone back to its event loop. */
  #large: WeakRef<Span> | undefined;

  get(byteLength: number): Span {
    if (byteLength <= this.#keptBytes) return this.#kept!;
    if (byteLength > KEPT_BYTES) return this.#getLarge(byteLength);
    this.#keptBytes = Math.min(KEPT_BYTES, Math.max(256, 2 * byteLength + 15 & -16));
    return this.#kept = Span.allocate(this.#keptBytes);
  }

  #getLarge(byteLength: number): Span {
    let span = this.#large?.deref();
    if (span !== undefined && byteLength <= span.size) return span;
    // Those that it outgrows last until the event loop turns, so they had better be few.
    span = Span.allocate(Math.max(byteLength, Math.min(2 * (span?.size ?? 0), 2 ** 28)) + 15 & -16);
    this.#large = new WeakRef(span);
    return span;
  }
}
