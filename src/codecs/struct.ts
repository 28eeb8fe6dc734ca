/**
 * The codec for flat objects with a fixed set of fields.
 *
 * Format: the fields in schema order, unpadded and little-endian. A string or byte field is a
 * 32-bit length and then that many bytes.
 */

import { checkChoice, checkObject, describe } from "../checks.ts";
import { checkBytes } from "./bytes.ts";
import type { Codec, MessageReader, MessageWriter } from "./codec.ts";
import { numeric, type NumericCodec, type NumericName } from "./numeric.ts";
import { type Scratch, ScratchSource } from "./scratch.ts";
import { checkString, decodeUtf8, encodeUtf8 } from "./utf8.ts";

/** The field types of `codecs.struct`, and the value that each stands for. */
export interface StructFieldTypes {
  /** A signed 32-bit integer. */
  int32: number;
  /** An unsigned 32-bit integer. */
  uint32: number;
  /** A number, rounded to single precision. */
  float32: number;
  /** Any number. */
  float64: number;
  /** A signed 64-bit integer. */
  bigint64: bigint;
  /** True or false. */
  boolean: boolean;
  /** A string without lone surrogates. */
  string: string;
  /** Bytes, received in a buffer of their own. */
  bytes: Uint8Array;
}

/** The name and type of each field of a struct. */
export type StructSchema = Readonly<Record<string, keyof StructFieldTypes>>;

/** The objects that a schema describes. */
export type StructValue<S extends StructSchema> = {
  -readonly [K in keyof S]: StructFieldTypes[S[K]];
};

const TYPES = [...Object.keys(numeric), "boolean", "string", "bytes"] as (keyof StructFieldTypes)[];

interface Field {
  readonly key: string;
  readonly type: keyof StructFieldTypes;
  readonly label: string;
  readonly number: NumericCodec<unknown> | undefined;
}

type Struct = Record<string, unknown>;

export class StructCodec implements Codec<Struct> {
  readonly name: string;
  readonly #fields: readonly Field[];
  /** The bytes that every message has: numbers, booleans and lengths. */
  readonly #fixedBytes: number;
  /** Taken while in use, so that a getter that sends with this codec cannot overwrite it. */
  #scratches: ScratchSource | undefined;

  constructor(schema: StructSchema) {
    const action = "create a struct codec";
    checkObject(action, "the schema", schema);
    this.#fields = Object.keys(schema).map((key) => {
      if (key === "__proto__") throw new TypeError(`Cannot ${action}: "${key}" cannot be a field`);
      const label = `field "${key}"`;
      const type = checkChoice(action, `the type of ${label}`, schema[key], TYPES);
      return { key, type, label, number: numeric[type as NumericName] };
    });
    if (this.#fields.length === 0) {
      throw new TypeError(`Cannot ${action}: the schema has no fields`);
    }
    this.#fixedBytes = this.#fields.reduce(
      (sum, field) => sum + (field.number?.byteLength ?? 4),
      0,
    );
    this.name = `struct${JSON.stringify(schema)}`;
  }

  write(value: Struct, writer: MessageWriter): void {
    checkObject("send", "the value", value);
    const fields = this.#fields;
    const scratches = this.#scratches ?? new ScratchSource();
    this.#scratches = undefined;
    let needed = this.#fixedBytes;
    let scratch: Scratch = scratches.get(needed);
    let at = 0;
    for (let i = 0; i < fields.length; i++) {
      const { key, type, label, number } = fields[i];
      const item = value[key];
      if (number !== undefined) {
        number.check(item, label);
        number.store(scratch.view, at, item);
        at += number.byteLength;
      } else if (type === "boolean") {
        if (typeof item !== "boolean") {
          throw new TypeError(`Cannot send: ${label} is ${describe(item)}, not a boolean`);
        }
        scratch.bytes[at++] = item ? 1 : 0;
      } else {
        const data = type === "string"
          ? encodeUtf8(checkString(item, label), label)
          : checkBytes(item, label);
        needed += data.length;
        if (needed > scratch.bytes.length) {
          const written = scratch.head(at);
          scratch = scratches.get(needed);
          scratch.bytes.set(written);
        }
        scratch.view.setUint32(at, data.length, true);
        scratch.bytes.set(data, at + 4);
        at += 4 + data.length;
      }
    }
    this.#refuseExtraFields(value);
    writer.put(scratch.head(at));
    this.#scratches = scratches;
  }

  /** A field that the schema lacks would silently not arrive. */
  #refuseExtraFields(value: Struct): void {
    let i = 0;
    for (const key in value) {
      if (key !== this.#fields[i++]?.key && !this.#fields.some((field) => field.key === key)) {
        throw new TypeError(`Cannot send: field "${key}" is not in the struct's schema`);
      }
    }
  }

  read(reader: MessageReader, offset: number, length: number): Struct {
    const fields = this.#fields;
    const { view } = reader;
    const end = offset + length;
    const value: Struct = {};
    let at = offset;
    for (let i = 0; i < fields.length; i++) {
      const { key, type, label, number } = fields[i];
      if (number !== undefined) {
        value[key] = number.load(view, at);
        at += number.byteLength;
      } else if (type === "boolean") {
        value[key] = view.getUint8(at++) !== 0;
      } else {
        const size = view.getUint32(at, true);
        at += 4;
        if (size > end - at) throw new RangeError(`Cannot receive: ${label} is damaged`);
        value[key] = type === "string" ? decodeUtf8(reader, at, size) : reader.copy(at, size);
        at += size;
      }
    }
    if (at !== end) throw new RangeError("Cannot receive: the struct's length is damaged");
    return value;
  }
}
