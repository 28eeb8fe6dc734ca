// What the default codec refuses to send, and to read.

import { assert, assertEquals, assertThrows } from "@std/assert";
import { codecs, SharedChannel } from "../../mod.ts";
import { drain, testEach } from "../support/channels.ts";
import { test } from "../support/test.ts";
import { passer } from "./support.ts";

test("what cannot be copied is refused with its path and its kind", () => {
  const { port1, port2 } = new MessageChannel();
  const pass = passer();
  for (
    const [bad, kind] of [
      [() => {}, "a function"],
      [Symbol("s"), "a symbol"],
      [Object(Symbol("s")), "a Symbol"],
      [Promise.resolve(), "a Promise"],
      [new WeakMap(), "a WeakMap"],
      [new WeakSet(), "a WeakSet"],
      [new WeakRef({}), "a WeakRef"],
      [new SharedArrayBuffer(1), "a SharedArrayBuffer"],
      [new Int8Array(new SharedArrayBuffer(1)), "a view of a SharedArrayBuffer"],
      [port1, "a MessagePort"],
      [new URL("file:///"), "a URL"],
      [new Blob([]), "a Blob"],
      [new Headers(), "a Headers"],
      [new AbortController().signal, "an AbortSignal"],
      [new (class extends Promise {})(() => {}), "a Promise"],
      [new Proxy(new Map(), {}), "a proxy of a Map"],
      [[].values(), "an Array Iterator"],
      [(function* () {})(), "a Generator"],
      [new Intl.Collator(), "an Intl.Collator"],
    ]
  ) {
    assertThrows(
      () => pass({ req: { hooks: [1, bad] } }),
      TypeError,
      `at req.hooks[1] is ${kind},`,
    );
    assertThrows(() => pass(bad), TypeError, `the value is ${kind},`);
  }
  port1.close();
  port2.close();
});

test("a path leads through every kind of container", () => {
  const bad = () => {};
  for (
    const [value, path] of [
      [[{ "a-b": { 7: bad } }], '[0]["a-b"][7]'],
      [{ map: new Map([["k", bad]]) }, 'map.get("k")'],
      [{ map: new Map([[1, 1], [bad, 1]]) }, "map.keys()[1]"],
      [{ set: new Set([1, { f: bad }]) }, "set.values()[1].f"],
      [{ error: new Error("", { cause: bad }) }, "error.cause"],
      [{ list: Object.assign([1], { extra: bad }) }, "list.extra"],
    ]
  ) assertThrows(() => passer()(value), TypeError, `the value at ${path} is a function`);
});

testEach("a refused value sends nothing, and the channel goes on", (create) => {
  const channel = create(8, codecs.value(), { maxMessageBytes: 100_000 });
  const shared = { text: "long enough for the text block" };
  const throwing = {
    shared,
    get bad() {
      throw new URIError("from a getter");
    },
  };
  assertThrows(() => channel.trySend(undefined), TypeError, "undefined");
  assertThrows(() => channel.trySend(throwing), URIError, "from a getter");
  for (
    const large of [
      "x".repeat(100_001),
      new Array(1e6).fill(0.5),
      new Array(6e5).fill("x".repeat(1000)),
      new Uint8Array(2 ** 26),
    ]
  ) {
    assertThrows(() => channel.trySend({ shared, large }), RangeError, "limit is 100000");
  }
  const batch = [{ shared }, { shared, bad: Symbol() }, 3];
  assertEquals(assertThrows(() => channel.trySendMany(batch), TypeError, "at bad").sent, 1);
  channel.trySend(shared);
  assertEquals([drain(channel), channel.memoryUsage().heldBytes], [[{ shared }, shared], 0]);
});

test("values nest 1,024 deep, and no deeper", () => {
  const pass = passer();
  for (
    const [wrap, unwrap] of [
      [(inner) => ({ inner }), ({ inner }) => inner],
      [(inner) => [inner], ([inner]) => inner],
      [(inner) => new Map([[1, inner]]), (map) => map.get(1)],
      [(inner) => Object.assign([], { inner }), ({ inner }) => inner],
    ]
  ) {
    let value = Uint8Array.of(7);
    for (let i = 1; i < 1024; i++) value = wrap(value);
    let got = pass(value);
    for (let i = 1; i < 1024; i++) got = unwrap(got);
    assertEquals(got, Uint8Array.of(7));
    const { message } = assertThrows(() => pass(wrap(value)), RangeError, "more than 1024 deep");
    assert(message.length < 400, message);
  }
});

test("a damaged message is consumed with an error, and the next one arrives", () => {
  const channel = SharedChannel.create({ capacity: 2 });
  channel.trySendMany([{ marker: "MARK" }, "next"]);
  const bytes = new Uint8Array(channel.handle.buffer);
  bytes[new TextDecoder("latin1").decode(bytes.slice()).indexOf("MARK") - 1] = 200;
  assertThrows(() => channel.tryReceive(), Error, "the message is damaged");
  assertEquals(channel.tryReceive(), "next");
});

test("damaged bytes end in a value or a clear error, never a hang or a huge allocation", async ({ thread }) => {
  const worker = await thread(new URL("./fuzz_worker.ts", import.meta.url));
  const { errors, values } = await worker.call("fuzz", 1, 300, 150);
  assert(errors > 10_000 && values > 1000, `${errors} errors, ${values} values`);
});
