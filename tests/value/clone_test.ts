// The default codec against `structuredClone`, and where it does better.

import { assert, assertEquals, assertStrictEquals } from "@std/assert";
import fc from "fast-check";
import { Buffer } from "node:buffer";
import { statSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { codecs, SharedChannel } from "../../mod.ts";
import { drain, range, testEach } from "../support/channels.ts";
import { test } from "../support/test.ts";
import { messages, passer, render } from "./support.ts";

/** Enough for shapes and strings to go from the message into the dictionary. */
const REPEATS = 40;

function assertCloned(pass, value, times = 1) {
  const expected = render(structuredClone(value));
  for (let i = 0; i < times; i++) assertEquals(render(pass(value)), expected);
}

testEach("any value arrives as structuredClone gives it", (_, { algorithm }) => {
  const pass = passer({ algorithm, maxMessageBytes: 2 ** 22 });
  const numRuns = algorithm === "mpmc" ? 1500 : 150;
  fc.assert(fc.property(messages, (value) => assertCloned(pass, value)), { seed: 4, numRuns });
});

test("a value arrives alike before and after its shapes and strings are interned", () => {
  const property = fc.property(messages, (value) => assertCloned(passer(), value, REPEATS));
  fc.assert(property, { seed: 5, numRuns: 80 });
});

test("what repeats is left out of later messages, and a field may still change", () => {
  const record = (level) => ({ aRatherLongKey: 1, level, host: "a-long-host-name.example" });
  const channel = SharedChannel.create({ capacity: 1, maxMessageBytes: 254 });
  const pass = (value) => channel.trySend(value) && channel.tryReceive();
  for (let i = 0; i < REPEATS; i++) pass(record("info"));
  // Ten of them fit only by number.
  const levels = ["info", "warn", "", ...Array(7).fill("info")];
  assertEquals(pass(levels.map(record)), levels.map(record));
});

test("strings of every kind pass at each length where their form changes", () => {
  const pass = passer({ maxMessageBytes: 2 ** 22 });
  for (
    const length of [0, 1, 12, 13, 1023, 1024, 21_845, 32_760, 65_520, 65_530, 65_536, 200_000]
  ) {
    for (const unit of ["a", "é", "€", "😀", "\ud800", "\ufeff"]) {
      for (const text of [unit.repeat(length), "a".repeat(length) + unit]) {
        assert(pass(text) === text, `${length} of ${unit}`);
        const { first, second } = pass({ first: text, second: `\udc00${text}` });
        assert(first === text && second === `\udc00${text}`, `${length} of ${unit}, in an object`);
      }
    }
  }
});

test("arrays keep their holes and extra keys, at any length", () => {
  const pass = passer();
  for (const length of [1, 3, 64, 65, 1000]) {
    const dense = () => range(length);
    const holed = () => Object.assign(new Array(length), dense().slice(1));
    for (const array of [dense(), holed(), dense().fill(undefined)]) {
      assertCloned(pass, array);
      assertCloned(pass, Object.assign(array, { extra: 1 }));
    }
  }
  assertCloned(pass, "a-b".match(/(?<left>a)-/));
  const huge = pass(Object.assign(new Array(2 ** 32 - 1), { 5: "five" }));
  assertEquals([huge.length, Object.entries(huge)], [2 ** 32 - 1, [["5", "five"]]]);
});

test("references are kept among more objects than a scan covers", () => {
  const objects = range(200).map((id) => ({ id }));
  assertCloned(passer(), { objects, again: objects.toReversed() });
});

test("a getter runs once, and one that deletes a later key is obeyed", () => {
  let reads = 0;
  const value = {
    get first() {
      delete this.second;
      return ++reads;
    },
    second: 2,
    third: 3,
  };
  assertEquals([passer()(value), reads], [{ first: 1, third: 3 }, 1]);
});

testEach("a getter may send, on its own channel or another", (create) => {
  const [channel, other] = [create(4, codecs.value()), create(4, codecs.value())];
  const text = "long enough for the text block";
  channel.trySend({
    text,
    get sent() {
      return channel.trySend({ inner: text }) && other.trySend([text]);
    },
    after: text,
  });
  assertEquals(drain(channel), [{ inner: text }, { text, sent: true, after: text }]);
  assertEquals(drain(other), [[text]]);
});

test("keys that Object.prototype has or gains stay own keys, and run no setter", () => {
  const pass = passer();
  const value = JSON.parse('{ "__proto__": { "admin": true }, "hasOwnProperty": 1 }');
  assertCloned(pass, value, REPEATS);
  Object.prototype.polluted = 1;
  try {
    assertEquals(Object.keys(pass({ a: 1 })), ["a"]);
  } finally {
    delete Object.prototype.polluted;
  }
});

test("subclasses and values of another realm count as their kind", () => {
  const source = `({
    list: [1, , { a: 1 }], at: new Date(5), pattern: /x/g, map: new Map([[1, new Set([2])]]),
    bytes: new Uint16Array([1, 2]), buffer: new ArrayBuffer(2), boxed: Object(1n),
    sub: new (class extends Map {})([[1, 2]]), subList: (class extends Array {}).of(1),
    named: new (class Date { x = 1 })(), tagged: new (class { y = 1; get [Symbol.toStringTag]() { return "Map" } })(),
    impostor: Object.create(Set.prototype),
  })`;
  const pass = passer();
  const expected = {
    list: Object.assign(new Array(3), { 0: 1, 2: { a: 1 } }),
    at: new Date(5),
    pattern: /x/g,
    map: new Map([[1, new Set([2])]]),
    bytes: Uint16Array.of(1, 2),
    buffer: new ArrayBuffer(2),
    boxed: Object(1n),
    sub: new Map([[1, 2]]),
    subList: [1],
    named: { x: 1 },
    tagged: { y: 1 },
    impostor: {},
  };
  assertEquals(render(pass(runInNewContext(source))), render(expected));
  assert(pass(runInNewContext("new RangeError('far')")) instanceof RangeError);
});

test("a class that looks like the runtime's, and has its state in fields, arrives as those", () => {
  class Money {
    cents = 5;
  }
  class Registry extends Map {}
  for (const { prototype, name } of [Money, Registry]) {
    Object.defineProperty(prototype, Symbol.toStringTag, { value: name, configurable: true });
  }
  const pass = passer();
  assertEquals(pass([new Money(), new Registry([[1, 2]]), new (class {})()]), [
    { cents: 5 },
    new Map([[1, 2]]),
    {},
  ]);
  const stats = statSync(new URL(import.meta.url));
  assertEquals(pass(stats).size, stats.size);
});

test("a view carries only the bytes that it shows", () => {
  const whole = Uint8Array.from(range(100_000));
  const parts = [whole.subarray(5, 8), new DataView(whole.buffer, 9, 1), Buffer.from("hi")];
  const [bytes, view, buffer, again] = passer({ maxMessageBytes: 100 })([...parts, parts[0]]);
  assertEquals([bytes, bytes.buffer.byteLength], [Uint8Array.of(5, 6, 7), 3]);
  assertEquals([view.getUint8(0), view.buffer.byteLength], [9, 1]);
  assertEquals(buffer, Uint8Array.of(104, 105));
  assertStrictEquals(again, bytes);
  assertCloned(passer(), new ArrayBuffer(3, { maxByteLength: 9 }));
});

test("an error arrives as its nearest standard class, with all that it says", () => {
  class HttpError extends RangeError {
    name = "HttpError";
    status = 404;
  }
  class Named extends Error {
    get name() {
      return "Named";
    }
  }
  const fromRuntime = (() => {
    try {
      join(1);
    } catch (error) {
      return error;
    }
  })();
  const looped = new Error("looped", { cause: undefined });
  looped.cause = looped;
  const pass = passer();
  for (
    const [error, type] of [
      [new HttpError("gone", { cause: new TypeError("inner") }), RangeError],
      [new Named(), Error],
      [fromRuntime, TypeError],
      [new AggregateError([1, 2], "both"), AggregateError],
      [new DOMException("stopped", "AbortError"), DOMException],
      [looped, Error],
    ]
  ) {
    const got = pass({ error }).error;
    assertStrictEquals(Object.getPrototypeOf(got), type.prototype);
    for (const key of ["name", "message", "stack", "status", "errors", "code"]) {
      assertEquals(got[key], error[key], key);
    }
    assertEquals([got.cause?.name, got.cause === got], [error.cause?.name, error === looped]);
  }
  assertEquals(Object.keys(pass(new HttpError())), ["name", "status"]);
});

test("objects used as dictionaries go on working, and usual shapes beside them", () => {
  const pass = passer();
  for (let i = 0; i < 60_000; i++) {
    // Each recurs often enough to be interned, until the table and then the trie are full.
    const name = `user${Math.floor(i / 5)}`;
    const got = pass({
      id: i,
      scores: { [name]: i, [`${name}!`]: name, [`once${i}`]: { [name]: 1 } },
    });
    assert(got.id === i && got.scores[name] === i && got.scores[`once${i}`][name] === 1);
  }
  const wide = Object.fromEntries(range(20_000).map((i) => [`k${i}`, i]));
  assertCloned(pass, wide, 5);
  assertCloned(pass, { late: "shape", ["k".repeat(5000)]: 1 }, REPEATS);
});

test("the codec can be named, passed to attach, or wrapped in a custom one", () => {
  const { handle } = SharedChannel.create({ capacity: 1 });
  assertEquals(SharedChannel.attach(handle, codecs.value()).capacity, 1);
  const wrapped = { ...codecs.value(), name: "wrapped" };
  const channel = SharedChannel.create({ capacity: 1, codec: wrapped });
  const receiver = SharedChannel.attach(channel.handle, wrapped);
  assertCloned((value) => channel.trySend(value) && receiver.tryReceive(), {
    a: [new Date(1), "é".repeat(50)],
  }, REPEATS);
});
