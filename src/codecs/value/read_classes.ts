/** Reads what `write_classes.ts` wrote, and BigInts. */

import * as format from "./format.ts";

/** What reading needs of the decoder. */
interface Source {
  readonly attachments: readonly object[] | undefined;
  value(depth: number): unknown;
  note<O>(object: O): O;
  noteLater<O>(make: () => O): O;
  raw(length: number): Uint8Array;
}

type Class = new (...args: unknown[]) => object;

export function define(target: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}

function readString(source: Source, depth: number): string {
  const text = source.value(depth);
  if (typeof text === "string") return text;
  throw new Error("a string is missing");
}

function readCount(source: Source, depth: number): number {
  const count = source.value(depth) as number;
  if (Number.isInteger(count) && count >= 0 && count < 2 ** 32) return count;
  throw new Error("a count is missing");
}

function readPairs<O extends object>(
  source: Source,
  target: O,
  enumerable: boolean,
  depth: number,
): O {
  for (let count = readCount(source, depth); count > 0; count--) {
    define(target, readString(source, depth), source.value(depth), enumerable);
  }
  return target;
}

export function holes(length: number): unknown[] {
  const array: unknown[] = [];
  if (length > 0) {
    // Setting `length` could allocate every hole. A far index makes engines keep a sparse array.
    array[length - 1] = undefined;
    delete array[length - 1];
  }
  return array;
}

function readSparseArray(source: Source, depth: number): unknown[] {
  return readPairs(source, source.noteLater(() => holes(readCount(source, depth))), true, depth);
}

function readBuffer(source: Source, depth: number): ArrayBuffer {
  const maxByteLength = source.value(depth);
  const bytes = source.raw(readCount(source, depth));
  if (maxByteLength === undefined) return bytes.buffer as ArrayBuffer;
  const buffer = new (ArrayBuffer as Class)(bytes.length, { maxByteLength }) as ArrayBuffer;
  new Uint8Array(buffer).set(bytes);
  return buffer;
}

function readView(source: Source, depth: number): object {
  const name = format.VIEW_CLASSES[readCount(source, depth)];
  const buffer = source.value(depth);
  if (name === undefined || Object.prototype.toString.call(buffer) !== "[object ArrayBuffer]") {
    throw new Error("a view is malformed");
  }
  return new (Reflect.get(globalThis, name) as Class)(buffer);
}

function readError(source: Source, depth: number): object {
  const [type, name, message] = [0, 1, 2].map(() => readString(source, depth));
  if (!format.ERROR_CLASSES.includes(type)) throw new Error("an error has no known class");
  const Type = Reflect.get(globalThis, type) as Class | undefined;
  const isDom = type === "DOMException" && Type !== undefined;
  // `Error` does the making, because the other constructors take other arguments.
  const error =
    (isDom ? new Type(message, name) : Reflect.construct(Error, [], Type ?? Error)) as Error;
  // The stack of this thread would mislead.
  if (!isDom) {
    for (const key of Object.getOwnPropertyNames(error)) Reflect.deleteProperty(error, key);
  }
  if (error.message !== message) define(error, "message", message, false);
  if (error.name !== name) define(error, "name", name, false);
  return readPairs(source, readPairs(source, source.note(error), false, depth), true, depth);
}

function readPrimitive(source: Source, depth: number): unknown {
  const value = source.value(depth);
  if (typeof value !== "object" && value !== undefined) return value;
  throw new Error("a primitive is missing");
}

export function readInstance(source: Source, tag: number, depth: number): unknown {
  switch (tag) {
    case format.BIGINT: {
      const digits = readString(source, depth);
      return digits[0] === "-" ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
    }
    case format.SPARSE_ARRAY:
      return readSparseArray(source, depth);
    case format.DATE:
      return source.note(new Date(readPrimitive(source, depth) as number));
    case format.REGEXP:
      return source.note(new RegExp(readString(source, depth), readString(source, depth)));
    case format.MAP: {
      const map = source.note(new Map());
      for (let count = readCount(source, depth); count > 0; count--) {
        map.set(source.value(depth), source.value(depth));
      }
      return map;
    }
    case format.SET: {
      const set = source.note(new Set());
      for (let count = readCount(source, depth); count > 0; count--) set.add(source.value(depth));
      return set;
    }
    case format.BOXED:
      return source.note(Object(readPrimitive(source, depth)));
    case format.BUFFER:
      return source.note(readBuffer(source, depth));
    case format.VIEW:
      return source.noteLater(() => readView(source, depth));
    case format.ERROR:
      return readError(source, depth);
    case format.PRUNED_ERROR: {
      const error = readError(source, depth);
      define(error, "cause", new TypeError(readString(source, depth)), false);
      return error;
    }
    case format.ATTACHMENT: {
      const attachment = source.attachments?.[readCount(source, depth)];
      if (attachment === undefined) throw new Error("it refers to an attachment that it lacks");
      return source.note(attachment);
    }
    default:
      throw new Error(`no value has the tag ${tag}`);
  }
}
