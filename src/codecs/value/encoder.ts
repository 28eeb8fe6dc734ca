/**
 * Writes a value, reading each property once. Primitives, plain objects and arrays are here, and the
 * other classes in `write_classes.ts`. Each method takes the offset to write at and returns the
 * next, which keeps the cursor in a register.
 */

import { describe } from "../../checks.ts";
import { host } from "../../runtime/host.ts";
import { MAX_MESSAGE_BYTES } from "../codec.ts";
import { TINY_LENGTH } from "../native_text.ts";
import type { Encoded } from "../scratch.ts";
import type { ErrorParts } from "./error_parts.ts";
import * as format from "./format.ts";
import { writeLoneView } from "./lone_view.ts";
import { Output } from "./output.ts";
import { isPlain, noteFirstUse } from "./plain.ts";
import { Refusal } from "./refusal.ts";
import type { Shape, ShapeTrie } from "./shapes.ts";
import { writeLongText, writeText } from "./text_block.ts";
import { writeBlock, writeInstance, writeSparseArray } from "./write_classes.ts";

const { ARRAY, FLOAT64, INT32, INTERNED_STRING, JOINED_STRING, OBJECT } = format;
const { FALSE, NULL, TRUE, UNDEFINED } = format;
const { ENCODING_MASK, HEADER_BYTES, HEADER_SHIFT, LONG_LENGTH, MAX_DEPTH, MAX_OFFSET } = format;

/** More than any value takes before it next asks for room. */
const HEADROOM = 32;
/** Up to so many objects are found again by a scan, and more by a map. */
const SCANNED = 24;

/** V8 lists a long array's values far more quickly than its keys. JavaScriptCore is best with no list. */
const COUNTS_BY_VALUES = !("Bun" in host);
const SHORT_ARRAY = 64;

function hasOnlyIndices(array: unknown[]): boolean {
  let count = 0;
  let last = "";
  for (last in array) count++;
  return count === array.length && last === `${count - 1}` && Object.hasOwn(array, last);
}

/** Whether an array has every index and no other key. Only going through them tells that. */
function isDense(array: unknown[]): boolean {
  const { length } = array;
  if (length > SHORT_ARRAY && !COUNTS_BY_VALUES) return hasOnlyIndices(array);
  // Indices come first, so with as many keys as items the last key tells whether all are indices.
  const keys = Object.keys(array);
  return keys.length === length && (length === 0 || keys[length - 1] === `${length - 1}`);
}

function hasHoles(array: unknown[], length: number): boolean {
  for (let i = 0; i < length; i++) if (!(i in array)) return true;
  return false;
}

/** Like {@link isDense}, for an array without holes, given its values. */
function areItems(values: unknown[], array: unknown[], length: number): boolean {
  if (values.length !== length) return false;
  // A named key could make up for an index that is not enumerable.
  const last = Object.getOwnPropertyDescriptor(array, length - 1);
  return last?.enumerable === true && last.get === undefined &&
      Object.is(last.value, values[length - 1]) || isDense(array);
}

/** A whole value that arrives as an array. Unlike an array, it needs no search for holes and named keys. */
export class Tuple {
  declare readonly items: readonly unknown[];

  constructor(items: readonly unknown[]) {
    this.items = items;
  }
}

export class Encoder extends Output {
  /** The trie of the channel that it is writing for, while it is. */
  trie: ShapeTrie | undefined;
  extras: format.Extras | undefined;
  /** Once the message has an error. */
  errorParts: ErrorParts | undefined;
  #flags = 0;
  #text = "";
  #textLength = 0;
  #objectCount = 0;
  readonly #firstObjects: (object | undefined)[] = new Array(SCANNED).fill(undefined);
  #numbers: Map<object, number> | undefined;
  #localShapes: Map<Shape, number> | undefined;

  /** Returns the message, which lasts until the next call. */
  encode(value: unknown, trie: ShapeTrie, limit: number, extras?: format.Extras): Encoded {
    this.limit = limit;
    if (typeof value === "string" && value.length > TINY_LENGTH && value.length < LONG_LENGTH) {
      this.view.setInt32(HEADER_BYTES, value.length << 8 | JOINED_STRING, true);
      return this.#finish(HEADER_BYTES + 3, value);
    }
    if (extras?.attach === undefined && ArrayBuffer.isView(value)) {
      const message = writeLoneView(this, value);
      this.shrink();
      if (message !== undefined) return message;
    }
    this.trie = trie;
    this.extras = extras;
    let message: Encoded;
    try {
      let end = isPlain(value)
        ? this.fields(value, HEADER_BYTES, 1)
        : this.value(value, HEADER_BYTES, 0);
      if (this.#localShapes !== undefined) end = this.#addLocalShapes(end);
      message = this.#finish(end, this.#text);
    } catch (error) {
      this.#reset();
      throw error instanceof Refusal ? error.toError() : error;
    }
    this.#reset();
    return message;
  }

  /** Adds the text block after the values, which end at `end`, and the header. */
  #finish(end: number, text: string): Encoded {
    if (end + this.omitted > MAX_OFFSET) this.check(end);
    const block = text.length === 0 ? 0 : writeText(this, text, end);
    const header = end + this.omitted << HEADER_SHIFT | this.#flags | block & ENCODING_MASK;
    this.view.setInt32(0, header, true);
    return this.message(end + (block >> 2));
  }

  /** `depth` is the number of objects around the value. */
  value(value: unknown, at: number, depth: number): number {
    if (at + HEADROOM > this.size) this.need(at, HEADROOM);
    if (typeof value === "number") return this.#number(value, at);
    if (typeof value === "string") return this.#string(value, at);
    if (typeof value === "object" && value !== null) return this.#object(value, at, depth + 1);
    return this.#other(value, at);
  }

  tag(tag: number, at: number): number {
    this.need(at, HEADROOM);
    this.bytes[at] = tag;
    return at + 1;
  }

  /** Returns the number of an object that has been met, or else numbers it and returns -1. */
  meet(object: object): number {
    const count = this.#objectCount;
    const first = this.#firstObjects;
    if (count < SCANNED) {
      for (let i = 0; i < count; i++) if (first[i] === object) return i;
      first[count] = object;
    } else {
      const numbers = this.#numbers ??= new Map(first.map((object, i) => [object!, i]));
      const known = numbers.get(object);
      if (known !== undefined) return known;
      numbers.set(object, count);
    }
    this.#objectCount = count + 1;
    return -1;
  }

  /** Writes the own enumerable properties as a plain object. */
  fields(object: object, start: number, depth: number): number {
    const trie = this.trie!;
    let shape = trie.root;
    let at = start + 4;
    try {
      for (const key in object) {
        // Engines drop this call inside `for…in`, and would not drop `Object.hasOwn`.
        if (!Object.prototype.hasOwnProperty.call(object, key)) continue;
        const { next } = shape;
        shape = next !== undefined && next.key === key ? next : trie.child(shape, key);
        const item = (object as Record<string, unknown>)[key];
        if (at + HEADROOM > this.size) this.need(at, HEADROOM);
        if (typeof item === "number") at = this.#number(item, at);
        else if (typeof item !== "string") {
          // The root is numbered only now, since a flat one cannot be met again.
          if (this.#objectCount === 0 && typeof item === "object") this.meet(object);
          at = this.value(item, at, depth);
        } else if (shape.textNumber >= 0 && item === shape.text) {
          this.view.setInt32(at, shape.textNumber << 8 | INTERNED_STRING, true);
          at += 3;
        } else {
          if (--shape.textPause < 0) trie.noteString(shape, item);
          at = this.#string(item, at);
        }
      }
    } catch (error) {
      throw Refusal.at(error, shape.key);
    }
    const head = shape.number >= 0 ? shape.number << 8 | OBJECT : this.#unnumberedHead(shape);
    this.view.setInt32(start, head, true);
    return at;
  }

  #number(value: number, at: number): number {
    const integer = value | 0;
    if (integer === value && (integer !== 0 || 1 / value > 0)) {
      this.bytes[at] = INT32;
      this.view.setInt32(at + 1, integer, true);
      return at + 5;
    }
    this.bytes[at] = FLOAT64;
    this.view.setFloat64(at + 1, value, true);
    return at + 9;
  }

  #string(text: string, at: number): number {
    const { length } = text;
    if (length <= TINY_LENGTH) {
      const { bytes } = this;
      let bits = 0;
      for (let i = 0; i < length; i++) bits |= bytes[at + 1 + i] = text.charCodeAt(i);
      bytes[at] = length;
      if (bits < 256) return at + 1 + length;
    } else if (length >= LONG_LENGTH) return this.#longString(text, at);
    this.view.setInt32(at, length << 8 | JOINED_STRING, true);
    this.#text += text;
    if ((this.#textLength += length) > this.limit) this.check(this.#textLength);
    return at + 3;
  }

  #longString(text: string, at: number): number {
    // It is the whole value, or takes little of the highest limit.
    const { omitted } = this;
    const mayWiden = at === HEADER_BYTES ||
      this.limit === MAX_MESSAGE_BYTES && at + omitted + 2 * text.length < MAX_MESSAGE_BYTES >> 4;
    const written = writeLongText(this, text, at + 6, mayWiden);
    this.bytes[at] = format.LONG_STRING;
    this.bytes[at + 1] = written & ENCODING_MASK;
    this.view.setInt32(at + 2, written >> 2, true);
    return at + 6 + (written >> 2) - (this.omitted - omitted);
  }

  #other(value: unknown, at: number): number {
    if (typeof value === "boolean" || value === null || value === undefined) {
      this.bytes[at] = value ? TRUE : value === false ? FALSE : value === null ? NULL : UNDEFINED;
      return at + 1;
    }
    if (typeof value !== "bigint") {
      throw Refusal.of(typeof value === "symbol" ? "a symbol" : describe(value));
    }
    return this.#string(value.toString(16), this.tag(format.BIGINT, at));
  }

  #object(object: object, at: number, depth: number): number {
    const number = this.meet(object);
    if (number >= 0) return this.#reference(object, number, at);
    if (depth > MAX_DEPTH) throw Refusal.tooDeep();
    const { errorParts } = this;
    if (errorParts !== undefined && errorParts.nesting > 0) object = errorParts.copy(object, depth);
    if (Array.isArray(object)) return this.#array(object, at, depth);
    if (depth === 1 && object instanceof Tuple) {
      return this.#items(object.items, object.items.length, at, depth);
    }
    if (this.extras?.blocks?.isBlock(object)) return writeBlock(this, object, at);
    if (isPlain(object)) return this.fields(object, at, depth);
    return writeInstance(this, object, at, depth);
  }

  #reference(object: object, number: number, at: number): number {
    this.errorParts?.checkWhole(object);
    this.#flags |= format.SHARED_REFERENCES;
    this.bytes[at] = format.REFERENCE;
    this.view.setInt32(at + 1, number, true);
    return at + 5;
  }

  #array(array: unknown[], start: number, depth: number): number {
    const { length } = array;
    // Listing the values runs the getters, so it is the list that is written.
    const values = length > SHORT_ARRAY && COUNTS_BY_VALUES && !hasHoles(array, length)
      ? Object.values(array)
      : undefined;
    if (!(values === undefined ? isDense(array) : areItems(values, array, length))) {
      return writeSparseArray(this, array, values, start, depth);
    }
    return this.#items(values ?? array, length, start, depth);
  }

  #items(items: readonly unknown[], length: number, start: number, depth: number): number {
    this.bytes[start] = ARRAY;
    this.view.setInt32(start + 1, length, true);
    let at = start + 5;
    let i = 0;
    try {
      for (; i < length; i++) at = this.value(items[i], at, depth);
    } catch (error) {
      throw Refusal.at(error, i);
    }
    return at;
  }

  /** A message counts as one use of a shape, so the rows of one table do not fill the dictionary. */
  #unnumberedHead(shape: Shape): number {
    let number = this.#localShapes?.get(shape);
    if (number === undefined) {
      if (this.trie!.noteShape(shape)) return shape.number << 8 | OBJECT;
      if (shape.uses === 1) noteFirstUse(shape);
      const shapes = this.#localShapes ??= new Map();
      shapes.set(shape, number = shapes.size);
    }
    return number! << 8 | format.LOCAL_OBJECT;
  }

  #addLocalShapes(at: number): number {
    const json = JSON.stringify(Array.from(this.#localShapes!.keys(), (shape) => shape.keys()));
    this.#flags |= format.LOCAL_SHAPES;
    this.#text += json;
    this.need(at, HEADROOM);
    this.view.setInt32(at, json.length, true);
    return at + 4;
  }

  /** Keeps nothing of the value in memory. */
  #reset(): void {
    const first = this.#firstObjects;
    for (let i = 0; i < this.#objectCount && i < SCANNED; i++) first[i] = undefined;
    this.#objectCount = this.#flags = this.#textLength = 0;
    this.trie = this.extras = this.errorParts = undefined;
    this.#text = "";
    this.#numbers = this.#localShapes = undefined;
    this.shrink();
  }
}
