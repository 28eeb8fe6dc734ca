// An error arrives whatever hangs on it, without the parts that cannot be copied.

import { assert, assertEquals, assertMatch, assertStrictEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import { counters, errorOf, poolTest, workerFile } from "../pool/support.ts";
import { test } from "../support/test.ts";
import { graphs, passer, render } from "./support.ts";

const hook = () => {};
const failing = (fields, options) =>
  Object.assign(new RangeError("bad", options), { code: "E_BAD" }, fields);
const throwing = (object, key, enumerable = true) =>
  Object.defineProperty(object, key, {
    get() {
      throw new Error("not to be read");
    },
    enumerable,
  });

function assertFailing(got) {
  assert(got instanceof RangeError);
  assertEquals([got.message, got.code], ["bad", "E_BAD"]);
}

function uncopyables() {
  const { proxy, revoke } = Proxy.revocable({}, {});
  const gone = new Uint8Array(1);
  revoke();
  structuredClone(gone, { transfer: [gone.buffer] });
  const shared = new SharedArrayBuffer(1);
  return [
    hook,
    Symbol(),
    Promise.resolve(),
    new WeakMap(),
    new URL("file:///"),
    new AbortController().signal,
    shared,
    new Uint8Array(shared),
    gone,
    gone.buffer,
    proxy,
  ];
}

test("only the part that cannot be copied is left out of an error", () => {
  const pass = passer();
  class Client {
    port = 80;
  }
  for (const bad of uncopyables()) {
    const config = {
      url: "/a",
      bad,
      hooks: [1, bad, 3],
      map: new Map([[1, bad], [bad, 2], [3, 4]]),
      set: new Set([bad, 5]),
      client: Object.assign(new Client(), { bad }),
    };
    const error = failing({ bad, config, status: 404 }, { cause: "why" });
    const got = pass(error);
    assertFailing(got);
    assertEquals([got.cause, got.stack, Object.keys(got)], ["why", error.stack, [
      "code",
      "config",
      "status",
    ]]);
    assertEquals(
      render(got.config),
      render({
        url: "/a",
        hooks: Object.assign([], { 0: 1, 2: 3 }),
        map: new Map([[3, 4]]),
        set: new Set([5]),
        client: { port: 80 },
      }),
    );
  }
});

test("whatever can be copied arrives on an error as it would alone", () => {
  const pass = passer({ maxMessageBytes: 2 ** 22 });
  const property = fc.property(graphs, (part) => {
    const [error, again] = pass([failing({ part, other: { hook } }), part]);
    assertEquals(render(error.part), render(structuredClone(part)));
    assertStrictEquals(again, error.part);
  });
  fc.assert(property, { seed: 6, numRuns: 300 });
});

test("so it is for errors in values, in aggregates and along causes", () => {
  const make = (options) => failing({ config: { hook, n: 1 } }, options);
  const all = new AggregateError([make(), hook, make({ cause: make({ cause: { hook, n: 2 } }) })]);
  const got = passer()({ map: new Map([[1, [make()]]]), all, after: 1 });
  const { errors } = got.all;
  for (const error of [got.map.get(1)[0], errors[0], errors[2], errors[2].cause]) {
    assertFailing(error);
    assertEquals(error.config, { n: 1 });
  }
  assertEquals([1 in errors, errors[2].cause.cause, "cause" in errors[0], got.after], [
    false,
    { n: 2 },
    false,
    1,
  ]);
});

test("a getter that throws costs an error only that property", () => {
  const pass = passer();
  const error = throwing(failing({ config: throwing({ n: 1 }, "lazy") }), "body");
  const got = pass(throwing(error, "cause", false));
  assertFailing(got);
  assertEquals([Object.keys(got), got.config, "cause" in got], [
    ["code", "config"],
    { n: 1 },
    false,
  ]);
  const mute = failing({ status: 404 });
  for (const key of ["stack", "name", "message", "code"]) throwing(mute, key, false);
  const { name, message, status } = pass(mute);
  assertEquals([name, message, status], ["RangeError", "", 404]);
  assertEquals(pass(failing({ message: Object.create(null) })).code, "E_BAD");
});

test("a part that is nested too deep is cut short, and a chain of causes is refused", () => {
  const pass = passer();
  let [list, chain] = [];
  for (let i = 0; i < 1100; i++) list = { next: list };
  for (let i = 0; i < 1100; i++) chain = new Error("", { cause: chain });
  let length = 0;
  for (let node = pass(failing({ list })).list; node; node = node.next) length++;
  assertEquals(length, 1023);
  assertThrows(() => pass(chain), RangeError, "more than 1024 deep");
});

test("a cause that is a function is refused where structuredClone would reach it", () => {
  const pass = passer();
  const make = () => failing({}, { cause: hook });
  assertThrows(() => pass(failing({ cause: hook })), TypeError, "at cause is a function");
  assertThrows(
    () => pass(failing({}, { cause: make() })),
    TypeError,
    "at cause.cause is a function",
  );
  assertFailing(pass(failing({ inner: make() })).inner);
  assertFailing(pass(failing({}, { cause: Promise.resolve() })));
});

test("what an error shares with the rest of a value is refused there, in either order", () => {
  const pass = passer();
  const config = { deep: { hooks: [hook] } };
  const error = failing({ config });
  for (const value of [{ error, config }, { config, error }]) {
    assertThrows(() => pass(value), TypeError, "at config.deep.hooks[0] is a function");
  }
  assertThrows(() => pass([error, { hook }]), TypeError, "at [1].hook is a function");
  error.context = { error };
  const got = pass({ error, again: error, context: error.context });
  assert(got.again === got.error && got.context.error === got.error);
});

poolTest(
  "a task's error keeps its class and its code, and tells what it has lost",
  async (open) => {
    const pool = open({ worker: workerFile("errors") });
    const told = await errorOf(pool.call.fail());
    const caused = await errorOf(pool.call.fail({ cause: "why" }));
    const blocking = assertThrows(() => pool.runSync("fail", []));
    for (const error of [told, caused, blocking]) {
      assertFailing(error);
      assertEquals([error.config.url, error.config.hooks.length, Object.keys(error)], ["/a", 1, [
        "code",
        "config",
      ]]);
    }
    assertMatch(told.cause.message, /^Left out: error\.config\.hooks\[0\] is a function/);
    assertEquals(caused.cause, "why");
  },
);

poolTest("an error in a call keeps what only a pool can carry", async (open) => {
  const shared = counters();
  const got = await open().call.echo(failing({ config: { hook, shared } }));
  assertFailing(got);
  got.config.shared[0] = 7;
  assertEquals([shared[0], Object.keys(got.config)], [7, ["shared"]]);
});
