/** Runs a codec's `read`, on a message in shared memory or on a private copy of it. */

import { MAX_POOLED_BYTES } from "./bytes.ts";
import type { Codec } from "./codec.ts";
import { allocateBytes, ScratchSource, type Span } from "./scratch.ts";

/** For readers that run nothing between a copy and its decoding which could receive again. */
const threadScratches = new ScratchSource();

export class Reader<T> {
  /** Whether reading is no more than a copy, so that it may come before the message is taken. */
  declare private readonly onlyCopies: boolean;
  #busy = false;
  #skips = false;
  declare private readonly codec: Codec<T>;
  declare private readonly builtIn: boolean;
  declare private readonly scratches: ScratchSource;

  /** With `hasBlocks`, a receive may decode another message to close those. */
  constructor(codec: Codec<T>, builtIn: boolean, onlyCopies: boolean, hasBlocks: boolean) {
    this.scratches = builtIn && !hasBlocks ? threadScratches : new ScratchSource();
    this.onlyCopies = onlyCopies;
    this.codec = codec;
    this.builtIn = builtIn;
  }

  /** Throws if a codec is running: a receive from inside it would overwrite its message. */
  checkIdle(): void {
    if (this.#busy) throw new Error("Cannot receive: this object is decoding another message");
  }

  /** Runs `receive` without a custom codec's `read`. Returns whether it has taken a message. */
  skipping(receive: () => T | undefined): boolean {
    this.#skips = true;
    try {
      return receive() !== undefined;
    } finally {
      this.#skips = false;
    }
  }

  /** Private memory to copy a message into, for {@link decodeCopy}. */
  target(length: number): Uint8Array {
    const alone = this.onlyCopies && length > MAX_POOLED_BYTES;
    return alone ? allocateBytes(length) : this.scratches.get(length).bytes;
  }

  decodeCopy(target: Uint8Array, length: number): T {
    if (this.onlyCopies && length > MAX_POOLED_BYTES) return target as T;
    return this.decode(this.scratches.get(length), 0, length);
  }

  /** Copies a message that may be torn. If it was not, {@link finish} gives its value. */
  copy(source: Span, offset: number, length: number): T | Span {
    if (this.onlyCopies) return this.codec.read(source, offset, length);
    const scratch = this.scratches.get(length);
    scratch.load(0, source, offset, length);
    return scratch;
  }

  finish(copy: T | Span, length: number): T {
    return this.onlyCopies ? copy as T : this.decode(copy as Span, 0, length);
  }

  decode(source: Span, offset: number, length: number): T {
    return this.builtIn
      ? this.codec.read(source, offset, length)
      : this.#decodeCustom(source, offset, length);
  }

  #decodeCustom(source: Span, offset: number, length: number): T {
    if (this.#skips) return null as T;
    this.#busy = true;
    try {
      const value = this.codec.read(source, offset, length);
      if (value !== undefined) return value;
      throw new TypeError(`Cannot receive: codec "${this.codec.name}" returned undefined`);
    } finally {
      this.#busy = false;
    }
  }
}
