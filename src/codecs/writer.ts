/** Runs a codec's `write`, in shared memory if the transport has a place for the message. */

import { checkInteger, describe } from "../checks.ts";
import { isBuiltIn } from "./built_in.ts";
import type { Codec, MessageWriter } from "./codec.ts";
import { KEPT_BYTES, type Scratch, ScratchSource } from "./scratch.ts";

type Shared = { readonly bytes: Uint8Array; readonly view: DataView };

/** The offset of a message that is not in shared memory. */
export const NOWHERE = -1;

export interface Placer {
  /** Returns the byte offset at which to write a message of `length` bytes, or {@link NOWHERE}. */
  place(length: number): number;
}

/** A message encoded ahead of time, which a waiting send holds in place of its value. */
export class Encoded {
  readonly bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }
}

export class Writer<T> implements MessageWriter {
  bytes: Uint8Array;
  view: DataView;
  /** The length of the message last encoded. */
  length = 0;
  /** Its offset in shared memory, or {@link NOWHERE}. */
  offset = NOWHERE;
  #source: Uint8Array | undefined;
  #busy = false;
  readonly #memory: Shared;
  readonly #codec: Codec<T>;
  /** A built-in codec does nothing after `put`, so its bytes can stand in for a copy of them. */
  readonly #builtIn: boolean;
  readonly #limit: number;
  readonly #placer: Placer;
  readonly #scratches = new ScratchSource();

  constructor(
    memory: Shared,
    codec: Codec<T>,
    limit: number,
    placer: Placer = { place: () => NOWHERE },
  ) {
    this.bytes = memory.bytes;
    this.view = memory.view;
    this.#memory = memory;
    this.#codec = codec;
    this.#builtIn = isBuiltIn(codec);
    this.#limit = limit;
    this.#placer = placer;
  }

  /** Throws if a codec is running: a send from inside it would overwrite its message. */
  checkIdle(): void {
    if (this.#busy) throw new Error("Cannot send: this object is encoding another message");
  }

  /** Returns the message's bytes if it is {@link NOWHERE}. They last until the next encoding. */
  encode(value: T): Uint8Array | undefined {
    this.checkIdle();
    if (value === undefined) throw new TypeError("Cannot send: the value is undefined");
    this.#busy = true;
    this.length = -1;
    try {
      if (value instanceof Encoded) this.#putLasting(value.bytes);
      else this.#codec.write(value, this);
      if (this.length >= 0) return this.#source;
      throw new TypeError(
        `Cannot send: codec "${this.#codec.name}" called neither reserve nor put`,
      );
    } finally {
      this.#busy = false;
      this.#source = undefined;
      if (this.length > KEPT_BYTES) this.#point(this.#memory); // Lets large scratch memory go.
    }
  }

  reserve(length: number): number {
    const offset = this.#begin(length);
    if (offset !== NOWHERE) {
      this.#point(this.#memory);
      return offset;
    }
    const scratch = this.#scratches.get(length);
    this.#point(scratch);
    this.#source = scratch.head(length);
    return 0;
  }

  put(source: Uint8Array): void {
    if (!(source instanceof Uint8Array)) {
      throw new TypeError(`Cannot send: the codec put ${describe(source)}, not a Uint8Array`);
    }
    if (this.#builtIn) return this.#putLasting(source);
    const offset = this.reserve(source.length);
    this.bytes.set(source, offset);
  }

  /** Puts bytes that stay as they are until the send is over. */
  #putLasting(source: Uint8Array): void {
    const offset = this.#begin(source.length);
    if (offset === NOWHERE) this.#source = source;
    else this.#memory.bytes.set(source, offset);
  }

  #point(target: Scratch | Shared): void {
    if (this.bytes !== target.bytes) ({ bytes: this.bytes, view: this.view } = target);
  }

  #begin(length: number): number {
    if (!this.#busy || this.length >= 0) {
      throw new TypeError("Cannot send: a codec must call reserve or put once, inside write");
    }
    if (length > this.#limit) {
      throw new RangeError(`Cannot send: message is ${length} bytes, limit is ${this.#limit}`);
    }
    if (length >>> 0 !== length) {
      checkInteger("send", "the length to reserve", length, 0, this.#limit);
    }
    this.offset = this.#placer.place(length);
    this.length = length;
    return this.offset;
  }
}
