/** Generates values of every kind, and renders them so that equal text means an equal graph. */

import fc from "fast-check";
import { SharedChannel } from "../../mod.ts";

/** Returns a function that sends a value through a default channel, and receives it on another object. */
export function passer(options = {}) {
  const sender = SharedChannel.create({ capacity: 4, ...options });
  const receiver = SharedChannel.attach(structuredClone(sender.handle));
  return (value) => {
    if (!sender.trySend(value)) throw new Error("The channel is full");
    return receiver.tryReceive();
  };
}

function contentOf(value) {
  if (value instanceof Map || value instanceof Set) return [...value.entries()].flat();
  if (value instanceof RegExp) return [value.source, value.flags, value.lastIndex];
  if (value instanceof ArrayBuffer) return [value.maxByteLength, new Uint8Array(value).join()];
  if (ArrayBuffer.isView(value)) return [value.buffer, value.byteOffset, value.byteLength];
  const boxed = [Date, Number, String, Boolean, BigInt].some((type) => value instanceof type);
  return boxed ? [value.valueOf()] : [];
}

/** Shows what deep equality passes over: identity, the order of keys, holes, prototypes and -0. */
export function render(value, seen = new Map()) {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value !== "object" || value === null) {
    return `${typeof value} ${Object.is(value, -0) ? "-0" : value}`;
  }
  if (seen.has(value)) return `#${seen.get(value)}`;
  seen.set(value, seen.size);
  const parts = contentOf(value).map((part) => render(part, seen));
  for (const key of ArrayBuffer.isView(value) ? [] : Reflect.ownKeys(value)) {
    const { value: item, ...flags } = Object.getOwnPropertyDescriptor(value, key);
    parts.push(
      `${JSON.stringify(key)} ${Object.values(flags).map(Number).join("")} ${render(item, seen)}`,
    );
  }
  return `${Object.getPrototypeOf(value).constructor.name}(${parts.join(", ")})`;
}

const unit = fc.oneof(fc.integer({ min: 0, max: 255 }), fc.integer({ min: 0xd7f0, max: 0xe010 }));
const piece = fc.oneof(
  fc.string({ maxLength: 16 }),
  fc.string({ unit: "binary", maxLength: 16 }),
  fc.array(unit, { maxLength: 16 }).map((units) => String.fromCharCode(...units)),
  fc.constantFrom("\ufeff", "é", "\ud83d", "\ude00"),
);
const text = fc.tuple(piece, fc.constantFrom(1, 1, 1, 2, 80, 200)).map(([part, n]) =>
  part.repeat(n)
);
const key = fc.oneof(
  fc.constantFrom("a", "b", "__proto__", "constructor", "toString", "0", "7", "01", ""),
  text,
);
const primitive = fc.oneof(
  text,
  fc.integer(),
  fc.double(),
  fc.bigInt(),
  fc.boolean(),
  fc.constantFrom(null, undefined, -0, 2 ** 31, -(2 ** 31), 10n ** 400n),
);
const VIEWS = [
  DataView,
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
];
const buffer = fc.array(fc.integer(), { maxLength: 6 })
  .map((words) => Int32Array.from([...words, ...words]).buffer);

function withKeys(target, entries) {
  for (const [name, value] of entries) {
    Object.defineProperty(target, name, {
      value,
      enumerable: true,
      writable: true,
      configurable: true,
    });
  }
  return target;
}

class Point {
  get hidden() {
    return 1;
  }
}

const { tree } = fc.letrec((tie) => {
  const items = fc.array(tie("tree"), { maxLength: 5 });
  const entries = fc.array(fc.tuple(key, tie("tree")), { maxLength: 5 });
  return {
    tree: fc.oneof(
      { maxDepth: 4 },
      primitive,
      primitive.filter((value) => value != null).map(Object),
      fc.date(),
      fc.constantFrom(/a+/gi, /[\/\n]\ud800/, new RegExp("", "dsuy")),
      buffer,
      fc.tuple(fc.constantFrom(...VIEWS), buffer).map(([View, bytes]) => new View(bytes)),
      items,
      fc.tuple(fc.sparseArray(tie("tree"), { maxLength: 90, maxNumElements: 4 }), entries)
        .map(([array, extra]) => withKeys(array, extra)),
      items.map((values) => new Set(values)),
      fc.array(fc.tuple(tie("tree"), tie("tree")), { maxLength: 3 }).map((pairs) => new Map(pairs)),
      { weight: 4, arbitrary: entries.map((pairs) => withKeys({}, pairs)) },
      fc.tuple(fc.constantFrom(null, Point.prototype, { inherited: 1 }), entries)
        .map(([prototype, pairs]) => withKeys(Object.create(prototype), pairs)),
    ),
  };
});

function objectsIn(value, found = new Set()) {
  if (typeof value !== "object" || value === null || found.has(value)) return found;
  found.add(value);
  const parts = ArrayBuffer.isView(value) || value instanceof String ? [] : Object.values(value);
  for (const part of [...contentOf(value), ...parts]) objectsIn(part, found);
  return found;
}

/** Trees, in which some objects then get a reference to another: sharing, and cycles. */
export const graphs = fc.tuple(
  fc.array(tree, { maxLength: 6 }),
  fc.array(fc.tuple(fc.nat(), fc.nat()), { maxLength: 3 }),
  fc.boolean(),
)
  .map(([trees, links, asArray]) => {
    const root = asArray ? trees : { ...trees };
    const objects = [...objectsIn(root)];
    for (const [from, to] of links) {
      const [holder, target] = [objects[from % objects.length], objects[to % objects.length]];
      if (holder instanceof Set) holder.add(target);
      else if (holder instanceof Map) holder.set(target, holder);
      else if (Array.isArray(holder) || Object.getPrototypeOf(holder) === Object.prototype) {
        holder.link = target;
      }
    }
    return root;
  });

export const messages = fc.oneof(graphs, tree.filter((value) => value !== undefined));
