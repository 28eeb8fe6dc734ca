// Bad options, and handles that are foreign or damaged.

import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { Arena, codecs, FoberQueue, ShannQueue, SharedChannel } from "../../mod.ts";
import { create, fussy } from "../support/channels.ts";
import { seededRandom, test } from "../support/test.ts";

test("create names the option that is wrong", () => {
  const good = { capacity: 1, codec: codecs.bytes };
  for (
    const [options, type, text] of [
      [undefined, TypeError, "options"],
      [{ ...good, capacity: 0 }, RangeError, "capacity"],
      [{ ...good, capacity: 1.5 }, RangeError, "1.5"],
      [{ ...good, capacity: "8" }, TypeError, '"8"'],
      [{ ...good, capacity: 2 ** 40 }, RangeError, "capacity"],
      [{ ...good, capacity: 10_000_000 }, RangeError, "lower its capacity"],
      [{ ...good, capacity: 20_000_000, maxMessageBytes: 8 }, RangeError, "capacity"],
      [{ capacity: 1, codec: null }, TypeError, "codec"],
      [{ ...good, codec: codecs.json }, TypeError, "codecs.json()"],
      [{ ...good, algorithm: "toString" }, TypeError, "mpmc, spsc"],
      [{ ...good, maxMessageBytes: 2 ** 28 + 1 }, RangeError, "maxMessageBytes"],
      [{ ...good, byteBudget: 100 }, RangeError, "byteBudget"],
      [{ ...good, capcity: 1 }, TypeError, '"capcity"'],
    ]
  ) assertThrows(() => SharedChannel.create(options), type, text);
});

test("the largest limit can be set, and a message of that size passes", () => {
  for (const algorithm of ["mpmc", "spsc"]) {
    assertEquals(create(1024, codecs.bytes, { algorithm, maxMessageBytes: 2 ** 28 }).size, 0);
    const channel = create(1, codecs.bytes, { algorithm, maxMessageBytes: 2 ** 24 });
    const message = new Uint8Array(2 ** 24).fill(1, -5);
    assert(channel.trySend(message));
    assertEquals(channel.tryReceive().indexOf(1), 2 ** 24 - 5);
  }
});

test("attach says what is wrong with a handle", () => {
  const channel = create(1);
  const { handle } = channel;
  const copy = (type, length) => {
    const buffer = new type(length);
    new Uint8Array(buffer).set(new Uint8Array(handle.buffer, 0, 128));
    return { ...handle, buffer };
  };
  const newer = copy(SharedArrayBuffer, handle.buffer.byteLength);
  new Int32Array(newer.buffer)[1]++;
  for (
    const [bad, text] of [
      [undefined, "must be an object"],
      [channel, "`handle`"],
      [ShannQueue.create({ capacity: 1 }).handle, "ShannQueue"],
      [JSON.parse(JSON.stringify(handle)), "not a SharedArrayBuffer"],
      [copy(ArrayBuffer, handle.buffer.byteLength), "not a SharedArrayBuffer"],
      [{ ...handle, buffer: new SharedArrayBuffer(3) }, "no header"],
      [{ ...handle, buffer: Arena.create({ capacity: 1 }).handle.buffer }, "another kind"],
      [copy(SharedArrayBuffer, 1001), "size is 1001"],
      [newer, "layout version"],
      [{ ...handle, codec: "float32" }, "codec"],
      [{ ...handle, lease: [5, 5] }, "lease"],
      [{ ...handle, bell: undefined }, "SharedArrayBuffer"],
    ]
  ) assertThrows(() => SharedChannel.attach(bad), TypeError, text);
});

test("attach refuses a missing or different codec", () => {
  const { handle } = create(1, fussy);
  assertThrows(() => SharedChannel.attach(handle), TypeError, "second argument");
  assertThrows(() => SharedChannel.attach(handle, { ...fussy, name: "other" }), TypeError, "other");
  assertThrows(
    () => SharedChannel.attach(create(1, codecs.int32).handle, { ...fussy, name: "int32" }),
    TypeError,
    "custom",
  );
  assertEquals(SharedChannel.attach(create(1, codecs.int32).handle, codecs.int32).capacity, 1);
});

const KINDS = [
  [SharedChannel, () => create(4, codecs.struct({ id: "int32" })).lease().handle],
  [
    FoberQueue,
    () =>
      FoberQueue.create({
        capacity: 4,
        arena: Arena.create({ capacity: 4, fields: { b: "int32" } }),
      }).handle,
  ],
  [Arena, () => Arena.create({ capacity: 4, fields: { next: "link" } }).handle],
];

test("attach refuses a header with any byte changed", () => {
  const random = seededRandom(1);
  for (const [type, make] of KINDS) {
    const handle = make();
    const header = new Uint8Array(handle.buffer, 0, 128);
    for (let i = 0; i < 1280; i++) {
      const noise = 1 + Math.floor(random() * 255);
      header[i % 128] ^= noise;
      assertThrows(() => type.attach(handle), TypeError, "Cannot attach");
      header[i % 128] ^= noise;
    }
    assertEquals(type.attach(handle).capacity, 4);
  }
});

test("attach refuses a handle with junk in any field", () => {
  const random = seededRandom(2);
  const noise = new SharedArrayBuffer(4096);
  new Uint8Array(noise).forEach((_, i, bytes) => bytes[i] = random() * 256);
  const junk = [undefined, null, -128, 128, 1.5, NaN, 1n, "", "struct{", [], [1, 2], { a: 1 }, {
    a: "link",
  }, noise];
  for (const [type, make] of KINDS) {
    const handle = make();
    for (const key of Object.keys(handle)) {
      for (const value of junk) {
        assertMatch(
          assertThrows(() => type.attach({ ...handle, [key]: value })).message,
          /^Cannot attach/,
        );
      }
    }
  }
});
