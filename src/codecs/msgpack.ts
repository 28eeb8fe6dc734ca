/**
 * A codec for the rich values that `postMessage` carries. It needs the `msgpackr` package.
 *
 * @module
 */

// Left to itself, msgpackr turns -0 into 0, functions into `undefined` and `__proto__` into
// `__proto_`, damages some strings, and compiles readers with `new Function`. So it is given only
// what it carries exactly: primitives, bytes and arrays. Anything else goes as `[kind, ...parts]`.

// Unlike the main entry, this one loads no native addon and reads no environment variable.
import { Packr } from "msgpackr/pack";
import { describe } from "../checks.ts";
import type { Codec } from "./codec.ts";
import { ScratchSource } from "./scratch.ts";
import { kindOf } from "./value/kinds.ts";
import { isDead } from "./views.ts";

const ARRAY = 0; // ...items
const OBJECT = 1; // ...key, value
const BARE_OBJECT = 2; // ...key, value; it has no prototype
const IRREGULAR_ARRAY = 3; // length, ...key, value; it has holes or named properties
const MAP = 4; // ...key, value
const SET = 5; // ...items
const DATE = 6; // milliseconds
const REGEXP = 7; // source, flags, lastIndex
const ERROR = 8; // class name, ...key, value, enumerable
const BINARY = 9; // class name, bytes
const REFERENCE = 10; // how many objects were met before the one meant
const MINUS_ZERO = 11;
const ESCAPED_STRING = 12; // its JSON text

/** Keeps a message that one thread could encode from overflowing the stack of another. */
const MAX_DEPTH = 500;

/** UTF-8 has no lone surrogates, and `TextDecoder` drops a leading U+FEFF. */
const FRAGILE_TEXT = /^\uFEFF|\p{Surrogate}/u;

interface Class {
  new (argument: unknown): object;
  from(buffer: ArrayBuffer): object;
  prototype: object;
}

const classes = globalThis as unknown as Record<string, Class>;

/** Names by prototype, for those of the classes that this runtime has. */
function namesByPrototype(names: string[]): Map<object, string> {
  return new Map(names.filter((name) => name in classes).map((n) => [classes[n].prototype, n]));
}

const BINARIES = namesByPrototype([
  "ArrayBuffer",
  "Buffer",
  "DataView",
  ...["Int8", "Int16", "Int32", "BigInt64", "Uint8", "Uint16", "Uint32", "BigUint64"]
    .concat("Uint8Clamped", "Float16", "Float32", "Float64").map((name) => `${name}Array`),
]);

/** This realm's twin of a standard prototype from another, as under a test runner, or else itself. */
function localPrototype(prototype: object | null): object | null {
  if (prototype === null || prototype === Object.prototype || prototype === Array.prototype) {
    return prototype;
  }
  const type = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
  const isStandard = typeof type === "function" && type.prototype === prototype &&
    /\[native code\]\s*\}\s*$/.test(Function.prototype.toString.call(type));
  return isStandard && classes[type.name]?.prototype || prototype;
}

function refusal(what: string): TypeError {
  return new TypeError(`Cannot send: the value is or holds ${what}, which msgpack cannot carry`);
}

function bytesOf(value: ArrayBuffer | ArrayBufferView): Uint8Array {
  const isView = ArrayBuffer.isView(value);
  if (!isView && (value as { resizable?: boolean }).resizable) throw refusal("a resizable buffer");
  if (isDead(value)) throw refusal("a buffer that has been transferred away, grown or shrunk");
  return isView
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(value, 0, value.byteLength);
}

/** Turns one value into what msgpackr carries exactly. Each property is read once. */
class Lowering {
  readonly #seen = new Map<object, number>();
  #depth = 0;

  lower(value: unknown): unknown {
    switch (typeof value) {
      case "number":
        return Object.is(value, -0) ? [MINUS_ZERO] : value;
      case "string":
        return FRAGILE_TEXT.test(value) ? [ESCAPED_STRING, JSON.stringify(value)] : value;
      case "function":
      case "symbol":
        throw refusal(describe(value));
      case "object":
        return value === null ? null : this.#visit(value);
      default:
        return value;
    }
  }

  #visit(value: object): unknown[] {
    const id = this.#seen.get(value);
    if (id !== undefined) return [REFERENCE, id];
    this.#seen.set(value, this.#seen.size);
    if (++this.#depth > MAX_DEPTH) {
      throw new RangeError(`Cannot send: the value is nested more than ${MAX_DEPTH} deep`);
    }
    const prototype = localPrototype(Object.getPrototypeOf(value));
    const kind = prototype === Object.prototype || Array.isArray(value) ? undefined : kindOf(value);
    const error = kind?.is === "error" ? kind.name : undefined;
    // Runtimes keep the state of their own errors under symbols.
    for (const key of error === undefined ? Object.getOwnPropertySymbols(value) : []) {
      if (Object.prototype.propertyIsEnumerable.call(value, key)) {
        throw refusal(`the key ${describe(key)}`);
      }
    }
    const node = error === undefined ? this.#node(value, prototype) : this.#error(error, value);
    this.#depth--;
    return node;
  }

  #node(value: object, prototype: object | null): unknown[] {
    if (prototype === Object.prototype || prototype === null) {
      if (Object.prototype.toString.call(value) !== "[object Object]") {
        throw refusal(describe(value));
      }
      return this.#fields([prototype === null ? BARE_OBJECT : OBJECT], value, Object.keys(value));
    }
    if (prototype === Array.prototype && Array.isArray(value)) {
      const keys = Object.keys(value);
      // Indices come first, so with as many keys as items the last key tells whether all are indices.
      const last = value.length - 1;
      return keys.length === value.length && (last < 0 || keys[last] === String(last))
        ? this.#items([ARRAY], value)
        : this.#fields([IRREGULAR_ARRAY, value.length], value, keys);
    }
    if (BINARIES.has(prototype)) {
      return [BINARY, BINARIES.get(prototype), bytesOf(value as ArrayBufferView)];
    }
    const node = this.#builtIn(value, prototype);
    const [extra] = Object.keys(value);
    if (extra === undefined) return node;
    throw refusal(`${describe(value)} with the property ${describe(extra)}`);
  }

  #builtIn(value: object, prototype: object): unknown[] {
    switch (prototype) {
      case Map.prototype: {
        const node: unknown[] = [MAP];
        for (const entry of value as Map<unknown, unknown>) this.#items(node, entry);
        return node;
      }
      case Set.prototype:
        return this.#items([SET], value as Set<unknown>);
      case Date.prototype:
        return [DATE, (value as Date).getTime()];
      case RegExp.prototype: {
        const { source, flags, lastIndex } = value as RegExp;
        return this.#items([REGEXP], [source, flags, Number(lastIndex)]);
      }
      default:
        throw refusal(
          Object.hasOwn(prototype, "constructor") && prototype.constructor.name
            ? `an instance of ${prototype.constructor.name}`
            : "an object with a prototype of its own",
        );
    }
  }

  #items(node: unknown[], items: Iterable<unknown>): unknown[] {
    for (const item of items) node.push(this.lower(item));
    return node;
  }

  #fields(node: unknown[], value: object, keys: string[]): unknown[] {
    for (const key of keys) node.push(this.lower(key), this.lower(Reflect.get(value, key)));
    return node;
  }

  /** An error goes as its nearest standard class, with what it inherits beyond that as its own. */
  #error(type: string, error: object): unknown[] {
    const node: unknown[] = [ERROR, type];
    const own = Object.getOwnPropertyNames(error);
    for (const key of new Set([...own, "name", "message", "stack", "code"])) {
      // Runtimes give their errors one of their own.
      if (key === "toString") continue;
      const value = Reflect.get(error, key);
      const usual = key === "name" ? type : key === "message" ? "" : undefined;
      if (value === usual && !own.includes(key)) continue;
      this.#items(node, [key, value]).push(Object.prototype.propertyIsEnumerable.call(error, key));
    }
    return node;
  }
}

function define(target: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}

function binaryOf(name: string, bytes: Uint8Array): object {
  const { buffer } = new Uint8Array(bytes); // A copy: `bytes` is a view of scratch memory.
  if (name === "ArrayBuffer") return buffer;
  return name === "Buffer" ? classes.Buffer.from(buffer) : new classes[name](buffer);
}

/** Undoes {@link Lowering}. An object is noted before its parts, since they may refer to it. */
class Raising {
  readonly #seen: object[] = [];

  raise(node: unknown): unknown {
    if (!Array.isArray(node)) return node;
    switch (node[0]) {
      case ARRAY: {
        const array = this.#note<unknown[]>([]);
        for (let i = 1; i < node.length; i++) array.push(this.raise(node[i]));
        return array;
      }
      case OBJECT:
        return this.#fields(this.#note({}), node, 1);
      case BARE_OBJECT:
        return this.#fields(this.#note(Object.create(null)), node, 1);
      case IRREGULAR_ARRAY:
        return this.#fields(this.#note(new Array(node[1])), node, 2);
      case MAP: {
        const map = this.#note(new Map());
        for (let i = 1; i < node.length; i += 2) {
          map.set(this.raise(node[i]), this.raise(node[i + 1]));
        }
        return map;
      }
      case SET: {
        const set = this.#note(new Set());
        for (let i = 1; i < node.length; i++) set.add(this.raise(node[i]));
        return set;
      }
      case DATE:
        return this.#note(new Date(node[1]));
      case REGEXP: {
        const pattern = this.#note(new RegExp(this.raise(node[1]) as string, node[2]));
        return Object.assign(pattern, { lastIndex: this.raise(node[3]) });
      }
      case ERROR:
        return this.#error(this.#note(new classes[node[1]]("")), node);
      case BINARY:
        return this.#note(binaryOf(node[1], node[2]));
      case REFERENCE:
        return this.#seen[node[1]];
      case MINUS_ZERO:
        return -0;
      case ESCAPED_STRING:
        return JSON.parse(node[1]);
      default:
        throw new TypeError(`Cannot receive: unknown kind of value ${describe(node[0])}`);
    }
  }

  #note<O extends object>(object: O): O {
    this.#seen.push(object);
    return object;
  }

  #fields(target: object, node: unknown[], start: number): object {
    for (let i = start; i < node.length; i += 2) {
      const key = this.raise(node[i]) as string;
      const value = this.raise(node[i + 1]);
      // Assigning to an inherited key, such as `__proto__`, could run its setter.
      if (key in target) define(target, key, value, true);
      else (target as Record<string, unknown>)[key] = value;
    }
    return target;
  }

  #error(error: object, node: unknown[]): object {
    for (const key of Object.getOwnPropertyNames(error)) Reflect.deleteProperty(error, key);
    for (let i = 2; i < node.length; i += 3) {
      define(error, this.raise(node[i]) as string, this.raise(node[i + 1]), node[i + 2] === true);
    }
    return error;
  }
}

const packr = new Packr({ useRecords: false, useBigIntExtension: true });
const scratches = new ScratchSource();

const codec: Codec<unknown> = {
  name: "msgpack",
  write(value, writer): void {
    writer.put(packr.pack(new Lowering().lower(value)));
  },
  read(reader, offset, length): unknown {
    // By way of private memory, because a browser's `TextDecoder` refuses shared views.
    const scratch = scratches.get(length);
    scratch.load(0, reader, offset, length);
    return new Raising().raise(packr.unpack(scratch.bytes, length));
  },
};

/**
 * A codec for primitives, plain objects, arrays, `Map`, `Set`, `Date`, `RegExp`, any
 * error, `ArrayBuffer` and its views, nested up to 500 deep. Cycles and repeated references are
 * kept. A view arrives as its bytes alone, in a buffer of its own.
 *
 * What would arrive changed throws `TypeError`: a function, a symbol, a `SharedArrayBuffer`, or an
 * instance of any other class. The codec does not travel in the handle, so pass it to `attach` too.
 *
 * @example
 * ```ts
 * import { SharedChannel } from "@lockfree/queues";
 * import { msgpack } from "@lockfree/queues/msgpack";
 * import { assertEquals } from "@std/assert";
 *
 * const codec = msgpack<{ at: Date; totals: Map<string, bigint> }>();
 * const reports = SharedChannel.create({ capacity: 8, codec });
 * const report = { at: new Date(0), totals: new Map([["bytes", 2n ** 70n]]) };
 * reports.trySend(report);
 * assertEquals(SharedChannel.attach(reports.handle, codec).tryReceive(), report);
 * ```
 */
export function msgpack<T = unknown>(): Codec<T> {
  return codec as Codec<T>;
}
