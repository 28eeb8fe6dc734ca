/** The contract between a channel and a codec. */

import type { Encoded } from "./scratch.ts";

/** A `Uint8Array` of unshared memory, as `Blob`, `Response` and `crypto.subtle` want it. */
export type Bytes = ReturnType<Uint8Array["slice"]>;

/** Where a codec puts one message. It is valid only during the call to {@linkcode Codec.write}. */
export interface MessageWriter {
  /**
   * Makes the message `length` bytes long, and returns its offset in `bytes` and `view`, a multiple
   * of 8. Fill those bytes and no others: they are not cleared first, and their neighbours belong to
   * other messages. Read `bytes` and `view` after this call, because it may change them.
   */
  reserve(length: number): number;
  /** Makes a copy of `source` the message, for a codec that already has the bytes. */
  put(source: Uint8Array): void;
  /** The memory to write to, as bytes. */
  readonly bytes: Uint8Array;
  /** The same memory, for numbers. */
  readonly view: DataView;
}

/** Where a codec finds one message. It is valid only during the call to {@linkcode Codec.read}. */
export interface MessageReader {
  /** The memory that holds the message. It may be shared and will be reused: keep no view of it. */
  readonly bytes: Uint8Array;
  /** The same memory, for numbers. */
  readonly view: DataView;
  /** Returns part of `bytes` in a buffer of its own, which the receiver may keep. */
  copy(offset: number, length: number): Bytes;
}

/**
 * Turns values into bytes and back, in the channel's memory where it can. `R` is for a codec that
 * knows more about what it reads than about what it writes.
 *
 * @example A codec for points
 * ```ts
 * import { type Codec, SharedChannel } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const point: Codec<[number, number]> = {
 *   name: "point",
 *   write([x, y], writer) {
 *     const at = writer.reserve(16);
 *     writer.view.setFloat64(at, x, true);
 *     writer.view.setFloat64(at + 8, y, true);
 *   },
 *   read: ({ view }, at) => [view.getFloat64(at, true), view.getFloat64(at + 8, true)],
 * };
 *
 * const points = SharedChannel.create({ capacity: 8, codec: point });
 * points.trySend([1, 2]);
 * assertEquals(SharedChannel.attach(points.handle, point).tryReceive(), [1, 2]);
 * ```
 */
export interface Codec<T, R extends T = T> {
  /** Names the format. `attach` refuses a codec whose name differs from the creator's. */
  readonly name: string;
  /**
   * Writes `value` with one call to `reserve` or `put`. If it throws, nothing is sent. It may be
   * called again for a value that did not fit.
   */
  write(value: T, writer: MessageWriter): void;
  /**
   * Reads the whole message at `offset`, and returns anything but `undefined`. If it throws, the
   * message is consumed and its receiver gets the error.
   */
  read(reader: MessageReader, offset: number, length: number): R;
}

/** The highest limit that a channel can have. */
export const MAX_MESSAGE_BYTES = 256 * 2 ** 20;

/** Why a value cannot be sent: `problem` completes a sentence whose subject is the path. */
export interface Fault {
  readonly path: string;
  readonly problem: string;
}

/** By the error that tells of each, for a sender that has other words for it. */
export const faults: WeakMap<object, Fault> = new WeakMap();

export function oversize(length: number | string, limit: number): RangeError {
  const problem = `is ${length} bytes, limit is ${limit}`;
  const error = new RangeError(`Cannot send: message ${problem}; raise maxMessageBytes`);
  faults.set(error, { path: "", problem: `${problem}; send it in parts, or as an ArrayBuffer` });
  return error;
}

/** A built-in codec that has its message in private memory anyway, and so needs no writer. */
export interface DirectCodec<T, R extends T = T> extends Codec<T, R> {
  /** Returns the message, which lasts until this thread next encodes one. */
  encode(value: T): Encoded;
}

export function directCodec<T, R extends T = T>(
  name: string,
  encode: (value: T) => Uint8Array,
  read: Codec<T, R>["read"],
): DirectCodec<T, R> {
  return { name, encode, write: (value, writer) => writer.put(encode(value)), read };
}
