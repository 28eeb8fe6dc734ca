/**
 * The codec for flat objects with a fixed set of fields.
 *
 * Format: the fields in schema order, unpadded and little-endian. A string or byte field is a
 * 32-bit length and then that many bytes.
 */

import { checkChoice, checkObject, describe } from "../checks.ts";
import { checkBytes } from "./bytes.ts";
import type { Bytes, DirectCodec, MessageReader, MessageWriter } from "./codec.ts";
import { numeric, type NumericCodec, type NumericName } from "./numeric.ts";
import { KEPT_BYTES, ScratchSource, type Span } from "./scratch.ts";
import { checkString, decodeUtf8, encodeUtf8, LOOP_LENGTH, writeShortAscii } from "./utf8.ts";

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

/** The same as they are received: their bytes are never shared. */
export type ReceivedStruct<S extends StructSchema> = "bytes" extends S[keyof S]
  ? StructValue<S> & { -readonly [K in keyof S as S[K] extends "bytes" ? K : never]: Bytes }
  : StructValue<S>;

const TYPES = [...Object.keys(numeric), "boolean", "string", "bytes"] as (keyof StructFieldTypes)[];

type Struct = Record<string, unknown>;

/** How a field is stored. Numbers are told apart by their codec. */
const [NUMBER, BOOLEAN, STRING, BYTES] = [0, 1, 2, 3];

interface Field {
  readonly key: string;
  readonly kind: number;
  readonly label: string;
  readonly number: NumericCodec<unknown> | undefined;
}

/**
 * `struct[key] = item`, from a place of its own for each of the first fields. Engines make a keyed
 * store fast only where it always sees the same key, and generating code would need `eval`.
 */
function setField(struct: Struct, index: number, key: string, item: unknown): void {
  if (index === 0) struct[key] = item;
  else if (index === 1) struct[key] = item;
  else if (index === 2) struct[key] = item;
  else if (index === 3) struct[key] = item;
  else if (index === 4) struct[key] = item;
  else if (index === 5) struct[key] = item;
  else struct[key] = item;
}

/** Builds one message in private memory, which grows as needed. */
class Draft {
  scratch: Span;
  length = 0;
  readonly #scratches = new ScratchSource();
  /** Always kept free: enough for every field, if each string is short. */
  readonly #headroom: number;

  constructor(fieldCount: number) {
    this.#headroom = fieldCount * (4 + LOOP_LENGTH);
    this.scratch = this.#scratches.get(this.#headroom);
  }

  clear(): void {
    this.length = 0;
    if (this.scratch.bytes.length > KEPT_BYTES) this.scratch = this.#scratches.get(this.#headroom);
  }

  add({ kind, label, number }: Field, item: unknown): void {
    const { bytes, view } = this.scratch;
    const at = this.length;
    if (kind === NUMBER) {
      number!.check(item, label);
      number!.store(view, at, item);
      this.length += number!.byteLength;
    } else if (kind === BOOLEAN) {
      if (typeof item !== "boolean") {
        throw new TypeError(`Cannot send: ${label} is ${describe(item)}, not a boolean`);
      }
      bytes[this.length++] = item ? 1 : 0;
    } else if (kind === BYTES) {
      this.#addBytes(checkBytes(item, label));
    } else {
      const text = checkString(item, label);
      if (!writeShortAscii(text, bytes, at + 4)) return this.#addBytes(encodeUtf8(text, label));
      view.setUint32(at, text.length, true);
      this.length += 4 + text.length;
    }
  }

  #addBytes(data: Uint8Array): void {
    const at = this.length;
    this.length += 4 + data.length;
    if (this.length + this.#headroom > this.scratch.bytes.length) {
      const written = this.scratch.head(at);
      this.scratch = this.#scratches.get(this.length + this.#headroom);
      this.scratch.bytes.set(written);
    }
    this.scratch.view.setUint32(at, data.length, true);
    this.scratch.bytes.set(data, at + 4);
  }
}

export class StructCodec implements DirectCodec<Struct> {
  readonly name: string;
  readonly #fields: readonly Field[];
  /** Taken while in use, so that a getter that sends with this codec cannot overwrite it. */
  #draft: Draft | undefined;

  constructor(schema: StructSchema) {
    const action = "create a struct codec";
    checkObject(action, "the schema", schema);
    this.#fields = Object.keys(schema).map((key) => {
      if (key === "__proto__") throw new TypeError(`Cannot ${action}: "${key}" cannot be a field`);
      const label = `field "${key}"`;
      const type = checkChoice(action, `the type of ${label}`, schema[key], TYPES);
      const kind = type === "boolean"
        ? BOOLEAN
        : type === "string"
        ? STRING
        : type === "bytes"
        ? BYTES
        : NUMBER;
      return { key, kind, label, number: numeric[type as NumericName] };
    });
    if (this.#fields.length === 0) {
      throw new TypeError(`Cannot ${action}: the schema has no fields`);
    }
    this.name = `struct${JSON.stringify(schema)}`;
  }

  write(value: Struct, writer: MessageWriter): void {
    writer.put(this.encode(value));
  }

  encode(value: Struct): Uint8Array {
    checkObject("send", "the value", value);
    const fields = this.#fields;
    const draft = this.#draft ?? new Draft(fields.length);
    this.#draft = undefined;
    let written = 0;
    // Reading by `for…in` is fast, and finds a field that the schema lacks and would not deliver.
    for (const key in value) {
      if (written < fields.length && key === fields[written].key) {
        draft.add(fields[written++], value[key]);
      } else this.#checkKey(key);
    }
    for (; written < fields.length; written++) {
      draft.add(fields[written], value[fields[written].key]);
    }
    const message = draft.scratch.head(draft.length);
    draft.clear();
    this.#draft = draft;
    return message;
  }

  #checkKey(key: string): void {
    if (this.#fields.some((field) => field.key === key)) return;
    throw new TypeError(`Cannot send: field "${key}" is not in the struct's schema`);
  }

  read(reader: MessageReader, offset: number, length: number): Struct {
    const fields = this.#fields;
    const { view } = reader;
    const end = offset + length;
    const struct: Struct = {};
    let at = offset;
    for (let i = 0; i < fields.length; i++) {
      const { key, kind, label, number } = fields[i];
      let item: unknown;
      if (kind === NUMBER) {
        item = number!.load(view, at);
        at += number!.byteLength;
      } else if (kind === BOOLEAN) {
        item = view.getUint8(at++) !== 0;
      } else {
        const size = view.getUint32(at, true);
        at += 4;
        if (size > end - at) throw new RangeError(`Cannot receive: ${label} is damaged`);
        item = kind === STRING ? decodeUtf8(reader, at, size) : reader.copy(at, size);
        at += size;
      }
      setField(struct, i, key, item);
    }
    if (at !== end) throw new RangeError("Cannot receive: the struct's length is damaged");
    return struct;
  }
}
