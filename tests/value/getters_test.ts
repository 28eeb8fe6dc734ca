// Sending runs the user's code that `structuredClone` runs, and no more.

import { assertEquals } from "@std/assert";
import { SharedChannel } from "../../mod.ts";
import { msgpack } from "../../src/codecs/msgpack.ts";
import { poolTest } from "../pool/support.ts";
import { range } from "../support/channels.ts";
import { test } from "../support/test.ts";
import { passer, render } from "./support.ts";

/** `make` gets `spy(object, key, value, enumerable)`, which defines a getter that is logged. */
function run(make, copy) {
  const log = [];
  const spy = (object, key, value, enumerable = true) =>
    Object.defineProperty(object, key, {
      get: () => (log.push(key), value),
      enumerable,
      configurable: true,
    });
  return { got: copy(make(spy)), log };
}

function assertAsCloned(make) {
  for (const wrap of [(value) => value, (value) => ({ value })]) {
    const [actual, expected] = [passer(), structuredClone].map((copy) =>
      run((spy) => wrap(make(spy)), copy)
    );
    assertEquals([actual.log, render(actual.got)], [expected.log, render(expected.got)]);
  }
}

/** An instance of a subclass in which each of `keys` is a getter that misleads. */
function overriding(spy, Base, keys, ...args) {
  const Sub = class extends Base {};
  for (const key of keys) spy(Sub.prototype, key, 1, false);
  return new Sub(...args);
}

const VIEW_KEYS = ["buffer", "byteOffset", "byteLength", "length", "constructor"];

test("the getters of an array run once, at any length", () => {
  for (const length of [3, 64, 65, 100]) {
    for (const key of [0, length - 1, "extra"]) {
      for (const item of [7, undefined]) {
        assertAsCloned((spy) => spy(range(length), key, item));
        assertAsCloned((spy) => Object.assign(spy(range(length), key, item), { more: 1 }));
        assertAsCloned((spy) => {
          const holed = spy(range(length), key, item);
          delete holed[1];
          return holed;
        });
      }
    }
  }
});

test("a named key does not stand in for an item that is not enumerable", () => {
  const array = Object.defineProperty(Object.assign(range(100), { extra: "x" }), 5, {
    enumerable: false,
  });
  const got = passer()(array);
  assertEquals([5 in got, got[6], got[99], got.extra], [false, 6, 99, "x"]);
});

test("a getter named constructor runs only as a field", () => {
  for (const value of [Object, 1]) {
    assertAsCloned((spy) => Object.assign(Object.create(spy({}, "constructor", value)), { a: 1 }));
    assertAsCloned((spy) => spy({ a: 1 }, "constructor", value, false));
    assertAsCloned((spy) => Object.create(spy({}, "constructor", value)));
    assertAsCloned((spy) => spy(new Map([[1, 2]]), "constructor", value, false));
  }
  assertAsCloned((spy) => spy({ a: 1 }, "constructor", 2));
});

test("what a subclass overrides is not asked", () => {
  assertAsCloned((spy) =>
    overriding(spy, RegExp, ["flags", "global", "sticky", "source"], "a", "i")
  );
  assertAsCloned((spy) => overriding(spy, Uint16Array, VIEW_KEYS, [1, 2]));
  assertAsCloned((spy) => overriding(spy, DataView, VIEW_KEYS, new ArrayBuffer(2)));
  assertAsCloned((spy) => overriding(spy, ArrayBuffer, ["byteLength", "resizable"], 2));
  assertAsCloned((spy) => new (spy(class {}, "name", "Named", false))());
});

test("the getters of a class that looks like the runtime's run once", () => {
  const tagged = () =>
    Object.create(
      Object.defineProperty({}, Symbol.toStringTag, { value: "Money", configurable: true }),
    );
  assertAsCloned((spy) => spy(tagged(), "cents", 5));
  assertAsCloned((spy) => Object.assign(tagged(), { parts: new Map([[1, spy({}, "cents", 5)]]) }));
  assertAsCloned((spy) => spy(Object.create(Set.prototype), "cents", 5));
});

test("each getter of an error runs once", () => {
  const packed = SharedChannel.create({ capacity: 1, codec: msgpack() });
  for (const copy of [passer(), (value) => packed.trySend(value) && packed.tryReceive()]) {
    const { got, log } = run((spy) => {
      const Coded = class extends Error {};
      spy(Coded.prototype, "code", "E_CODED", false);
      const error = new Coded();
      void error.stack; // Making it would read the name and the message.
      return spy(spy(spy(error, "name", "Coded"), "message", "bad"), "status", 404);
    }, copy);
    assertEquals(log.sort(), ["code", "message", "name", "status"]);
    assertEquals([got.code, got.message, got.name, got.status], ["E_CODED", "bad", "Coded", 404]);
  }
});

poolTest("a pool does not ask what the class of a long view overrides", async (open) => {
  const whole = new Uint8Array(2 ** 21).fill(3);
  const make = (spy) =>
    overriding(spy, Uint8Array, [...VIEW_KEYS, Symbol.toStringTag], whole.buffer, 1);
  const { got, log } = run(make, (view) => open().call.echo(view));
  assertEquals([(await got).length, (await got).at(-1), log], [2 ** 21 - 1, 3, []]);
});
