import { assert, assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
// Unlike `assertEquals`, this tells -0 from 0 and a hole from `undefined`.
import { deepStrictEqual } from "node:assert";
import { Buffer } from "node:buffer";
import { SharedChannel } from "../mod.ts";
import { msgpack } from "../src/codecs/msgpack.ts";
import { test } from "./support/test.ts";

const create = (options = {}) =>
  SharedChannel.create({ capacity: 4, codec: msgpack(), ...options });
const channel = create();

function carry(value) {
  assert(channel.trySend(value));
  return channel.tryReceive();
}

function assertCarried(...values) {
  for (const value of values) deepStrictEqual(carry(value), value);
}

function nested(depth) {
  let value = 1;
  for (let i = 0; i < depth; i++) value = i % 2 ? [value] : { value };
  return value;
}

const VIEWS = [
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  ..."Float16Array" in globalThis ? [Float16Array] : [],
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
];

test("msgpack carries every kind of number, minus zero included", () => {
  assertCarried(-0, [-0], { zero: -0 }, NaN, Infinity, -Infinity, 0.1, 5e-324, Number.MAX_VALUE);
  for (let n = -300; n <= 300; n++) assertCarried(n);
  for (let bit = 0; bit <= 65; bit++) assertCarried(2 ** bit, 2 ** bit - 1, -(2 ** bit) - 1);
});

test("msgpack carries BigInts of any size as BigInts", () => {
  for (const bit of [...Array(260).keys(), 65_535, 65_536, 65_537, 65_543, 65_544, 200_000]) {
    const power = 1n << BigInt(bit);
    assertCarried([power - 1n, power, power + 1n, 1n - power, -power, -power - 1n]);
  }
});

test("msgpack carries any string, as a value and as a key", () => {
  for (const part of ["", "\ud800", "\udc00", "\udc00\ud800", "\ufeff", "\0", "é", "€", "😀"]) {
    for (const length of [0, 1, 15, 31, 63, 64, 65, 255, 256, 65_536]) {
      for (const text of [part + "x".repeat(length), "é".repeat(length) + part]) {
        assertCarried(text, { [text]: text }, new Set([text]));
      }
    }
  }
});

test("msgpack keeps nested undefined, null, holes and an array's named properties", () => {
  assertCarried(null, false, [undefined, null], { gone: undefined }, new Set([undefined]));
  assertCarried(new Array(3), Object.assign([], { 1: "b" }), Object.assign([1], { name: "x" }));
  assertCarried(Object.assign(new Array(1), { name: "as many keys as items" }), /b/.exec("abc"));
  assertEquals(carry(new Array(2 ** 32 - 1)).length, 2 ** 32 - 1);
});

test("msgpack treats __proto__ and other inherited names as ordinary keys", () => {
  for (const key of ["__proto__", "constructor", "toJSON", "hasOwnProperty", "__keys__"]) {
    const received = carry({ [key]: { polluted: true } });
    assertEquals(Object.entries(received), [[key, { polluted: true }]]);
    assertStrictEquals(Object.getPrototypeOf(received), Object.prototype);
  }
  assertStrictEquals(Object.getPrototypeOf(carry(Object.create(null))), null);
});

test("msgpack keeps the order and the types of a Map's keys", () => {
  const keys = ["1", 1, 1n, NaN, null, undefined, true, { a: 1 }, [1], new Date(1), "__proto__"];
  const map = new Map(keys.map((key, i) => [key, i]));
  deepStrictEqual([...carry(map)], [...map]);
  deepStrictEqual([...carry(new Set(keys))], keys);
  assertCarried(new Map(), new Set(), {}, []);
});

test("msgpack carries Dates to the millisecond, and invalid ones as invalid", () => {
  for (const ms of [0, -1, 1, 999, -1001, 2 ** 32 * 1000, 8.64e15, -8.64e15, 8.64e15 - 1, NaN]) {
    assertStrictEquals(carry(new Date(ms)).getTime(), ms);
  }
});

test("msgpack carries regular expressions and the built-in errors", () => {
  assertCarried(/a\/b/giu, Object.assign(/a/y, { lastIndex: 3 }));
  const cause = new AggregateError([new URIError("inner")], "several");
  const sent = Object.assign(new RangeError("outer", { cause }), { code: "E_RANGE" });
  const received = carry(sent);
  assert(received instanceof RangeError && received.cause instanceof AggregateError);
  assert(received.cause.errors[0] instanceof URIError);
  assertEquals([received.message, received.stack], ["outer", sent.stack]);
  assertEquals(Object.entries(received), [["code", "E_RANGE"]]);
});

test("msgpack gives each view its class, its bytes and an unshared buffer of its own", () => {
  for (const Memory of [ArrayBuffer, SharedArrayBuffer]) {
    const buffer = new Memory(64);
    new Uint8Array(buffer).set(Array.from({ length: 64 }, (_, i) => 255 - i));
    for (const view of VIEWS.flatMap((View) => [new View(buffer, 8, 3), new View(buffer, 8, 0)])) {
      const received = carry(view);
      assertStrictEquals(received.constructor, view.constructor);
      assert(received.buffer instanceof ArrayBuffer);
      assertEquals([...new Uint8Array(received.buffer)], [
        ...new Uint8Array(buffer, 8, view.byteLength),
      ]);
    }
  }
  assertCarried(Buffer.from("pooled"), Uint8Array.of(1, 2).buffer, new ArrayBuffer(0));
  assertEquals(carry(Buffer.from("pooled")).buffer.byteLength, 6);
});

test("a msgpack message is not changed by later ones, on any algorithm", () => {
  for (const algorithm of ["mpmc", "spsc", "michael-scott", "fober", "shann", "seymour"]) {
    const channel = create({ algorithm });
    const messages = [1, 100, 300, 5000, 70_000, 5000, 300, 100, 1].map((length, i) => ({
      bytes: new Uint8Array(length).fill(i + 1),
      buffer: Buffer.alloc(length, i + 1),
      text: String(i).repeat(length),
    }));
    const received = messages.map((message) => channel.trySend(message) && channel.tryReceive());
    deepStrictEqual(received, messages);
  }
});

test("waiting msgpack sends hold their values as they were", async () => {
  const channel = create({ capacity: 1 });
  const value = { bytes: new Uint8Array(3000) };
  const sends = [1, 2, 3, 4, 5].map((n) => (value.bytes.fill(n), channel.send(value)));
  for (const n of [1, 2, 3, 4, 5]) {
    deepStrictEqual(await channel.receive(), { bytes: new Uint8Array(3000).fill(n) });
  }
  await Promise.all(sends);
});

test("msgpack keeps cycles and repeated references", () => {
  const [date, bytes] = [new Date(0), new Uint8Array(1)];
  const sent = { leaves: [date, bytes, /a/, -0, "\ud800"], map: new Map(), set: new Set() };
  sent.map.set(sent, sent.map);
  sent.set.add(sent.set).add(date).add(bytes);
  sent.error = new Error("loop", { cause: sent.leaves });
  sent.leaves.push(sent.error);
  const received = carry(sent);
  assert(received.map.get(received) === received.map);
  assert([received.set, ...received.leaves.slice(0, 2)].every((item) => received.set.has(item)));
  assert(received.error.cause === received.leaves && received.leaves[5] === received.error);
});

test("msgpack reads a getter once, even one that sends on another channel", () => {
  const other = create();
  let reads = 0;
  const value = {
    get count() {
      other.trySend(["inner"]);
      return ++reads;
    },
  };
  assertEquals([carry(value), other.tryReceive(), other.size], [{ count: 1 }, ["inner"], 0]);
});

test("msgpack refuses what would arrive changed, and the channel goes on", () => {
  const detached = new Uint8Array(8);
  const detachedView = new DataView(detached.buffer);
  structuredClone(detached.buffer, { transfer: [detached.buffer] });
  const refused = [
    () => {},
    Symbol("s"),
    { [Symbol("key")]: 1 },
    { toJSON: () => 1 },
    new (class Point {})(),
    ...[Array, Map, Set, Date, Uint8Array].map((Base) => new (class extends Base {})()),
    ...[new Map(), new Set(), new Date(), /a/].map((value) => Object.assign(value, { extra: 1 })),
    ...[{ a: 1 }, Array.prototype, Map.prototype, Date.prototype].map((p) => Object.create(p)),
    ...[1, "s", true, 1n].map(Object),
    new WeakMap(),
    Promise.resolve(),
    new URL("file:///"),
    Math,
    new SharedArrayBuffer(8),
    new ArrayBuffer(8, { maxByteLength: 16 }),
    detached,
    detached.buffer,
    detachedView,
  ];
  for (const value of refused) {
    for (const message of [value, [value], { value }, new Map([[value, 1]]), new Set([value])]) {
      assertThrows(() => channel.trySend(message), TypeError);
    }
  }
  assertThrows(() => channel.trySend(undefined), TypeError);
  assertThrows(() => channel.trySend([new (class Point {})()]), TypeError, "an instance of Point");
  assertEquals([channel.size, carry("next")], [0, "next"]);
});

test("msgpack refuses a value that is too deep or too large with a RangeError", () => {
  assertEquals(JSON.stringify(carry(nested(500))), JSON.stringify(nested(500)));
  assertThrows(() => channel.trySend(nested(501)), RangeError, "more than 500 deep");
  assertThrows(() => channel.trySend(new Uint8Array(2 ** 20)), RangeError, "limit is 1048576");
  assertCarried(Object.fromEntries(Array.from({ length: 70_000 }, (_, i) => [`k${i}`, i])));
});

test("msgpack carries generated values unchanged", () => {
  const anything = fc.anything({
    withBigInt: true,
    withMap: true,
    withSet: true,
    withNullPrototype: true,
    withSparseArray: true,
    withTypedArray: true,
    stringUnit: "binary",
    maxDepth: 3,
  });
  fc.assert(fc.property(anything, (value) => assertCarried([value])), { seed: 1, numRuns: 1000 });
});

test("msgpack values cross to a worker and back", async ({ thread }) => {
  const [there, back] = [create(), create()];
  assertThrows(() => SharedChannel.attach(there.handle), Error, "msgpack");
  const worker = await thread(new URL("./support/msgpack_worker.ts", import.meta.url));
  const done = worker.call("echo", there.handle, back.handle);
  for (const value of [{ at: new Date(5), ids: new Set([1n]) }, Buffer.of(1), nested(9)]) {
    await there.send(value);
    deepStrictEqual(await back.receive(), value);
  }
  await there.send(nested(500));
  assertEquals(JSON.stringify(await back.receive()), JSON.stringify(nested(500)));
  there.close();
  await done;
});
