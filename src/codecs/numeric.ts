/** The codecs for single numbers. Channels recognise them and move the numbers unencoded. */

import { describe } from "../checks.ts";
import type { Codec, MessageReader, MessageWriter } from "./codec.ts";
import { typedArrayName } from "./views.ts";

const ARRAYS = {
  int32: Int32Array,
  uint32: Uint32Array,
  float32: Float32Array,
  float64: Float64Array,
  bigint64: BigInt64Array,
};

export type NumericName = keyof typeof ARRAYS;

const [INT32, UINT32, FLOAT32, FLOAT64] = [0, 1, 2, 3];

/** A typed array of `T`. */
export interface Elements<T> {
  [index: number]: T;
  readonly length: number;
  set(source: ArrayLike<T>, offset?: number): void;
  subarray(start: number, end: number): Elements<T>;
  slice(start: number, end: number): Elements<T>;
}

/** One class serves all five, so that a thread that uses several keeps its calls monomorphic. */
export class NumericCodec<T> implements Codec<T> {
  readonly name: NumericName;
  readonly byteLength: number;
  readonly #kind: number;
  readonly #array: (typeof ARRAYS)[NumericName];

  constructor(name: NumericName) {
    this.name = name;
    this.#array = ARRAYS[name];
    this.byteLength = this.#array.BYTES_PER_ELEMENT;
    this.#kind = Object.keys(ARRAYS).indexOf(name);
  }

  /** Throws unless the codec can carry `value`. `what` names it in the error. */
  check(value: unknown, what: string = "the value", action: string = "send"): void {
    if (!this.#accepts(value)) throw this.#refusal(value, what, action);
  }

  #accepts(value: unknown): boolean {
    if (typeof value !== "number") {
      return this.#kind > FLOAT64 && typeof value === "bigint" &&
        BigInt.asIntN(64, value) === value;
    }
    switch (this.#kind) {
      case INT32:
        return (value | 0) === value;
      case UINT32:
        return value >>> 0 === value;
      case FLOAT32: // It rounds, but a finite number does not become infinite.
        return Number.isFinite(Math.fround(value)) || !Number.isFinite(value);
      default:
        return this.#kind === FLOAT64;
    }
  }

  #refusal(value: unknown, what: string, action: string): Error {
    const rightType = this.#kind > FLOAT64 ? typeof value === "bigint" : typeof value === "number";
    const Kind = rightType ? RangeError : TypeError;
    const isBlock = what === "the value" && (Array.isArray(value) || ArrayBuffer.isView(value));
    return new Kind(
      `Cannot ${action}: ${what} is ${describe(value)}, which ${this.name} cannot carry` +
        (isBlock ? "; send its numbers with sendMany" : ""),
    );
  }

  /** All of `buffer` as this codec's typed array. */
  elements(buffer: ArrayBufferLike): Elements<T> {
    return new this.#array(buffer as ArrayBuffer) as unknown as Elements<T>;
  }

  /** Whether `array` is this codec's typed array, whose elements need no check. */
  matches(array: unknown): array is Elements<T> {
    return array instanceof this.#array || typedArrayName(array) === this.#array.name;
  }

  /** Whether the typed array `array` holds each of this codec's values unchanged. */
  fits(array: unknown): boolean {
    return this.matches(array) ||
      (this.byteLength === 4 && typedArrayName(array) === "Float64Array");
  }

  /** Writes a checked value. */
  store(view: DataView, offset: number, value: unknown): void {
    if (this.#kind <= UINT32) view.setInt32(offset, value as number, true);
    else if (this.#kind === FLOAT32) view.setFloat32(offset, value as number, true);
    else if (this.#kind === FLOAT64) view.setFloat64(offset, value as number, true);
    else view.setBigInt64(offset, value as bigint, true);
  }

  load(view: DataView, offset: number): T {
    if (this.#kind === INT32) return view.getInt32(offset, true) as T;
    if (this.#kind === UINT32) return view.getUint32(offset, true) as T;
    if (this.#kind === FLOAT32) return view.getFloat32(offset, true) as T;
    if (this.#kind === FLOAT64) return view.getFloat64(offset, true) as T;
    return view.getBigInt64(offset, true) as T;
  }

  write(value: T, writer: MessageWriter): void {
    this.check(value);
    const offset = writer.reserve(this.byteLength);
    this.store(writer.view, offset, value);
  }

  read(reader: MessageReader, offset: number): T {
    return this.load(reader.view, offset);
  }
}

export const numeric = {
  int32: new NumericCodec<number>("int32"),
  uint32: new NumericCodec<number>("uint32"),
  float32: new NumericCodec<number>("float32"),
  float64: new NumericCodec<number>("float64"),
  bigint64: new NumericCodec<bigint>("bigint64"),
};
