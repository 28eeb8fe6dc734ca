/** Runs a codec's `write`, in shared memory if the transport has a place for the message. */

import { checkInteger, describe } from "../checks.ts";
import { type Codec, type DirectCodec, type MessageWriter, oversize } from "./codec.ts";
import { BULK_BYTES, copyBytes, type Encoded, KEPT_BYTES, ScratchSource, Span } from "./scratch.ts";
import { checkAlive, isBytes } from "./views.ts";

/** The offset of a message that is not in shared memory. */
export const NOWHERE = -1;

export interface Placer {
  /** The memory that the last offset refers to. */
  readonly placed: Span;
  /** Returns the byte offset at which to write a message of `length` bytes, or {@link NOWHERE}. */
  place(length: number): number;
}

export function busyError(): Error {
  return new Error("Cannot send: this object is encoding another message");
}

const [IDLE, WRITING, WRITTEN] = [0, 1, 2];
const NOTHING = Span.allocate(0);

export class Writer<T> implements MessageWriter {
  bytes: Uint8Array = NOTHING.bytes;
  view: DataView = NOTHING.view;
  /** The codec, if it returns its bytes rather than asking for a place. */
  declare readonly direct: DirectCodec<T> | undefined;
  #state = IDLE;
  #message: Uint8Array | undefined;
  /** Whether `bytes` is scratch memory that is not to be kept for good. */
  #large = false;
  declare private readonly codec: Codec<T>;
  declare private readonly limit: number;
  readonly #scratches = new ScratchSource();
  #placer: Placer | undefined;

  constructor(codec: Codec<T>, builtIn: boolean, limit: number) {
    this.codec = codec;
    this.direct = builtIn && "encode" in codec ? codec as DirectCodec<T> : undefined;
    this.limit = limit;
  }

  get busy(): boolean {
    return this.#state !== IDLE;
  }

  /** Throws if a codec is writing: a send from inside it would overwrite its message. */
  checkIdle(): void {
    if (this.#state !== IDLE) throw busyError();
  }

  /**
   * Returns the message, which lasts until this thread next encodes one, or `undefined` if it was
   * written where `placer` said.
   */
  encode(value: T, placer: Placer | undefined): Encoded | undefined {
    if (value === undefined) throw new TypeError("Cannot send: the value is undefined");
    if (this.direct === undefined) return this.#write(value, placer);
    return this.check(this.direct.encode(value));
  }

  /** Returns `message`, or throws if it is too long. */
  check(message: Encoded): Encoded {
    if (message.length > this.limit) throw oversize(message.length, this.limit);
    return message;
  }

  #write(value: T, placer: Placer | undefined): Uint8Array | undefined {
    this.checkIdle();
    this.#placer = placer;
    if (placer !== undefined) this.#point(placer.placed, false);
    this.#state = WRITING;
    try {
      this.codec.write(value, this);
      if (this.#state === WRITTEN) return this.#message;
      throw new TypeError(
        `Cannot send: codec "${this.codec.name}" called neither reserve nor put`,
      );
    } finally {
      this.#state = IDLE;
      this.#message = undefined;
      if (this.#large) this.#point(NOTHING, false);
    }
  }

  reserve(length: number): number {
    if (this.#state !== WRITING) {
      throw new TypeError("Cannot send: a codec must call reserve or put once, inside write");
    }
    if (length > this.limit) throw oversize(length, this.limit);
    if (length >>> 0 !== length) {
      checkInteger("send", "the length to reserve", length, 0, this.limit);
    }
    const offset = this.#placer?.place(length) ?? NOWHERE;
    const target = offset === NOWHERE ? this.#scratches.get(length) : this.#placer!.placed;
    this.#point(target, offset === NOWHERE && length > KEPT_BYTES);
    this.#message = offset === NOWHERE ? target.head(length) : undefined;
    this.#state = WRITTEN; // Last, because the codec may catch an error from the steps above.
    return Math.max(0, offset);
  }

  put(source: Uint8Array): void {
    if (!isBytes(source)) {
      throw new TypeError(`Cannot send: the codec put ${describe(source)}, not a Uint8Array`);
    }
    if (source.length === 0) checkAlive("send", "what the codec put", source);
    const offset = this.reserve(source.length);
    if (source.length < BULK_BYTES) this.bytes.set(source, offset);
    else copyBytes(source, 0, this.bytes, offset, source.length);
  }

  #point(target: Span, large: boolean): void {
    if (this.bytes !== target.bytes) ({ bytes: this.bytes, view: this.view } = target);
    this.#large = large;
  }
}
