/** Runs a codec's `read`, on a message in shared memory or on a private copy of it. */

import type { Codec, MessageReader } from "./codec.ts";
import { KEPT_BYTES, type Scratch, ScratchSource } from "./scratch.ts";

type Shared = { readonly bytes: Uint8Array; readonly view: DataView };

export class Reader<T> implements MessageReader {
  bytes: Uint8Array;
  view: DataView;
  /** Whether `bytes` is a buffer made for this message alone, which `copy` can give away. */
  #disposable = false;
  #busy = false;
  readonly #memory: Shared;
  readonly #codec: Codec<T>;
  readonly #scratches = new ScratchSource();

  constructor(memory: Shared, codec: Codec<T>) {
    this.bytes = memory.bytes;
    this.view = memory.view;
    this.#memory = memory;
    this.#codec = codec;
  }

  /** Throws if a codec is running: a receive from inside it would overwrite its message. */
  checkIdle(): void {
    if (this.#busy) throw new Error("Cannot receive: this object is decoding another message");
  }

  /** Private memory to copy a message into, for {@link decodeCopy}. */
  scratch(length: number): Scratch {
    return this.#scratches.get(length);
  }

  decodeCopy(scratch: Scratch, length: number): T {
    if (length <= KEPT_BYTES) return this.#decode(scratch, 0, length);
    this.#disposable = true;
    try {
      return this.#decode(scratch, 0, length);
    } finally {
      this.#disposable = false;
      this.#point(this.#memory);
    }
  }

  decodeInPlace(offset: number, length: number): T {
    return this.#decode(this.#memory, offset, length);
  }

  copy(offset: number, length: number): Uint8Array<ArrayBuffer> {
    if (this.#disposable && length === this.bytes.length) {
      this.#disposable = false;
      return this.bytes as Uint8Array<ArrayBuffer>;
    }
    return this.bytes.slice(offset, offset + length);
  }

  #point(source: Scratch | Shared): void {
    if (this.bytes !== source.bytes) ({ bytes: this.bytes, view: this.view } = source);
  }

  #decode(source: Scratch | Shared, offset: number, length: number): T {
    this.#point(source);
    this.#busy = true;
    try {
      const value = this.#codec.read(this, offset, length);
      if (value !== undefined) return value;
      throw new TypeError(`Cannot receive: codec "${this.#codec.name}" returned undefined`);
    } finally {
      this.#busy = false;
    }
  }
}
