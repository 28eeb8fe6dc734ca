/**
 * Reads a value. Primitives, plain objects and arrays are here, and the other classes in
 * `read_classes.ts`.
 *
 * It trusts no byte. Every value takes at least one, and nothing is allocated ahead of the bytes
 * that fill it, so time and memory stay in proportion to the message.
 */

import type { MessageReader } from "../codec.ts";
import { readAscii, readTiny } from "../native_text.ts";
import { allocateBytes, BULK_BYTES, copyBytes, KEPT_BYTES, Span } from "../scratch.ts";
import { type Dictionary, Keys } from "./dictionary.ts";
import * as format from "./format.ts";
import { LONE_VIEW_HEADER, readLoneView } from "./lone_view.ts";
import { define, readInstance } from "./read_classes.ts";
import { readText } from "./text_block.ts";

const { ARRAY, FLOAT64, INT32, INTERNED_STRING, JOINED_STRING, OBJECT, TINY_TAGS } = format;
const { FALSE, NULL, TRUE, UNDEFINED } = format;
const { HEADER_BYTES, HEADER_SHIFT, LONE_VIEW, LONE_VIEW_BYTES, LONG_LENGTH, MAX_DEPTH } = format;
/** What comes before the text, in a message that is one joined string. */
const STRING_HEAD = HEADER_BYTES + 3;

const NOTHING = Span.allocate(0);

export class Decoder {
  attachments: readonly object[] | undefined;
  declare private readonly dictionary: Dictionary;
  declare private readonly blocks: format.BlockCarrier | undefined;
  #source: MessageReader = NOTHING;
  #bytes: Uint8Array = NOTHING.bytes;
  #view: DataView = NOTHING.view;
  #start = 0;
  #at = 0;
  #end = 0;
  #text = "";
  #textAt = 0;
  #localShapes: Keys[] | undefined;
  /** The objects so far, in a message that refers to some. */
  #objects: unknown[] | undefined;

  constructor(dictionary: Dictionary, blocks: format.BlockCarrier | undefined) {
    this.blocks = blocks;
    this.dictionary = dictionary;
  }

  decode(source: MessageReader, offset: number, length: number): unknown {
    if (this.#bytes !== source.bytes) this.#point(source);
    // A lone ASCII string needs none of the state below.
    if (length > STRING_HEAD + 1 && length < LONG_LENGTH) {
      const view = this.#view;
      if (
        view.getInt32(offset, true) === STRING_HEAD << HEADER_SHIFT &&
        view.getInt32(offset + HEADER_BYTES, true) << 8 ===
          (length - STRING_HEAD << 8 | JOINED_STRING) << 8
      ) return readAscii(source, offset + STRING_HEAD, length - STRING_HEAD);
    }
    return this.#decode(offset, length);
  }

  #decode(offset: number, length: number): unknown {
    try {
      if (
        length > LONE_VIEW_BYTES && this.#bytes[offset + HEADER_BYTES] === LONE_VIEW &&
        this.#view.getInt32(offset, true) === LONE_VIEW_HEADER
      ) return readLoneView(this.#source, offset, length);
      const textEnd = this.#begin(offset, length);
      const value = this.value(0);
      if (this.#at !== this.#end || this.#textAt !== textEnd || value === undefined) {
        throw new Error("its parts do not add up to its length");
      }
      return value;
    } catch (cause) {
      throw new Error(`Cannot receive: the message is damaged: ${(cause as Error).message}`, {
        cause,
      });
    } finally {
      this.#text = "";
      this.#localShapes = this.#objects = undefined;
      if (length > KEPT_BYTES) this.#point(NOTHING);
    }
  }

  /** `depth` is the number of objects around the value. */
  value(depth: number): unknown {
    const at = this.#at;
    if (at >= this.#end) throw new Error("it ends too early");
    const tag = this.#bytes[at];
    if (tag === INT32) {
      this.#at = at + 5;
      return this.#view.getInt32(at + 1, true);
    }
    if (tag === JOINED_STRING) {
      const start = this.#textAt;
      this.#at = at + 3;
      return this.#text.substring(start, this.#textAt = start + this.#view.getUint16(at + 1, true));
    }
    if (tag === INTERNED_STRING) {
      this.#at = at + 3;
      return this.dictionary.string(this.#view.getUint16(at + 1, true));
    }
    if (tag === FLOAT64) {
      this.#at = at + 9;
      return this.#view.getFloat64(at + 1, true);
    }
    if (tag < TINY_TAGS) {
      this.#at = at + 1 + tag;
      return readTiny(this.#bytes, at + 1, tag);
    }
    if (tag !== OBJECT) return this.#other(tag, at, depth + 1);
    this.#at = at + 4;
    return this.#fields(this.dictionary.shape(this.#view.getUint32(at, true) >>> 8), depth + 1);
  }

  /** Gives an object its number, before its parts, which may refer to it. */
  note<O>(object: O): O {
    this.#objects?.push(object);
    return object;
  }

  /** Like {@link note}, for an object that cannot be made until `make` has read its parts. */
  noteLater<O>(make: () => O): O {
    const count = this.#objects?.push(undefined);
    const object = make();
    if (count !== undefined) this.#objects![count - 1] = object;
    return object;
  }

  /** Returns the next `length` bytes, in a buffer of their own. */
  raw(length: number): Uint8Array {
    const at = this.#skip(length);
    if (length < BULK_BYTES) return this.#source.copy(at, length);
    const rotation = format.rotationAt(at - this.#start);
    const copy = allocateBytes(length);
    copyBytes(this.#bytes, at + rotation, copy, 0, length - rotation);
    for (let i = 0; i < rotation; i++) copy[length - rotation + i] = this.#bytes[at + i];
    return copy;
  }

  #point(source: MessageReader): void {
    this.#source = source;
    this.#bytes = source.bytes;
    this.#view = source.view;
  }

  /** Reads the header and the text block. Returns where the values' part of that text ends. */
  #begin(offset: number, length: number): number {
    const header = length > HEADER_BYTES ? this.#view.getInt32(offset, true) : 0;
    const block = header >>> HEADER_SHIFT || format.MAX_OFFSET;
    if (block <= HEADER_BYTES || block > length) throw new Error("its header is wrong");
    this.#start = offset;
    this.#at = offset + HEADER_BYTES;
    this.#end = offset + block;
    this.#textAt = 0;
    if (block < length) {
      this.#text = readText(this.#source, this.#end, length - block, header & format.ENCODING_MASK);
    }
    if (header & format.SHARED_REFERENCES) this.#objects = [];
    return header & format.LOCAL_SHAPES ? this.#readLocalShapes() : this.#text.length;
  }

  #readLocalShapes(): number {
    const start = this.#text.length - this.#view.getUint32(this.#end -= 4, true);
    const shapes: unknown[] = JSON.parse(this.#text.substring(start));
    this.#localShapes = shapes.map((names) => new Keys(names));
    return start;
  }

  /** Returns the offset of the next `length` bytes, and passes them. */
  #skip(length: number): number {
    const at = this.#at;
    if (length > this.#end - at) throw new Error("a length reaches past its end");
    this.#at = at + length;
    return at;
  }

  #fields({ names, inherited }: Keys, depth: number): object {
    if (depth > MAX_DEPTH) throw new Error("it is nested too deep");
    const object = this.note<Record<string, unknown>>({});
    if (inherited) {
      for (const name of names) define(object, name, this.value(depth), true);
      return object;
    }
    // A store that always has the same key is far quicker, so the first few have one each.
    const { length } = names;
    if (length > 0) object[names[0]] = this.value(depth);
    if (length > 1) object[names[1]] = this.value(depth);
    if (length > 2) object[names[2]] = this.value(depth);
    if (length > 3) object[names[3]] = this.value(depth);
    if (length > 4) object[names[4]] = this.value(depth);
    if (length > 5) object[names[5]] = this.value(depth);
    for (let i = 6; i < length; i++) object[names[i]] = this.value(depth);
    return object;
  }

  #other(tag: number, at: number, depth: number): unknown {
    const view = this.#view;
    // Beyond the deepest object come a BigInt's digits, or a view's buffer and then its length.
    if (depth > MAX_DEPTH + 2) throw new Error("it is nested too deep");
    this.#at = at + 1;
    switch (tag) {
      case ARRAY: {
        const length = view.getUint32(this.#skip(4), true);
        const array = this.note<unknown[]>([]);
        for (let i = 0; i < length; i++) array.push(this.value(depth));
        return array;
      }
      case TRUE:
        return true;
      case FALSE:
        return false;
      case NULL:
        return null;
      case UNDEFINED:
        return undefined;
      case format.LOCAL_OBJECT: {
        const keys = this.#localShapes?.[view.getUint32(this.#skip(3) - 1, true) >>> 8];
        if (keys === undefined) throw new Error("an object has no shape");
        return this.#fields(keys, depth);
      }
      case format.LONG_STRING: {
        const length = view.getUint32(this.#skip(5) + 1, true);
        return readText(this.#source, this.#skip(length), length, this.#bytes[at + 1]);
      }
      case format.BLOCK:
        if (this.blocks === undefined) throw new Error("it has a block, and there is no heap");
        return this.note(this.blocks.read(view, this.#skip(format.BLOCK_BYTES)));
      case format.REFERENCE: {
        const object = this.#objects?.[view.getUint32(this.#skip(4), true)];
        if (object === undefined) throw new Error("it refers to an object that it lacks");
        return object;
      }
      default:
        return readInstance(this, tag, depth);
    }
  }
}
