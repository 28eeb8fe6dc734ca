import { assert, assertEquals, assertNotEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import { codecs, SharedChannel } from "../../mod.ts";
import { create, drain, range, testEach } from "../support/channels.ts";
import { test } from "../support/test.ts";

const schema = {
  id: "uint32",
  n: "int32",
  f: "float32",
  ms: "float64",
  big: "bigint64",
  ok: "boolean",
  msg: "string",
  raw: "bytes",
};
const record = {
  id: 2 ** 32 - 1,
  n: -1,
  f: 0.5,
  ms: 0.1,
  big: -5n,
  ok: true,
  msg: "né",
  raw: Uint8Array.of(1, 2),
};

/** Each codec, values that it carries, and values that it refuses. */
const CASES = [
  [codecs.int32, [0, -1, 2 ** 31 - 1, -(2 ** 31)], [1.5, 2 ** 31, NaN, "1", 1n, null]],
  [codecs.uint32, [0, 2 ** 32 - 1], [-1, 2 ** 32, 0.5]],
  [codecs.float32, [0, -0, 0.5, NaN, -Infinity], [1e300, "1", 1n]],
  [codecs.float64, [0, -0, 0.1, NaN, Infinity, Number.MIN_VALUE], ["1", 1n, {}]],
  [codecs.bigint64, [0n, 2n ** 63n - 1n, -(2n ** 63n)], [2n ** 63n, 1]],
  [codecs.bytes, [new Uint8Array(0), Uint8Array.of(9, 1, 2, 3).subarray(1)], [
    [1],
    "a",
    new ArrayBuffer(1),
    new Int8Array(1),
  ]],
  [codecs.pooledBytes, [
    new Uint8Array(0),
    Uint8Array.of(1),
    new Uint8Array(200).fill(2),
    new Uint8Array(5000).fill(3),
  ], [null]],
  [codecs.string, ["", "\0", "\ufeffBOM", "\ufffd", "😀".repeat(30_000), "é".repeat(127)], [
    "a\ud800",
    "\udc00".repeat(30_000),
    1,
    null,
  ]],
  [codecs.json(), [null, 0, false, "", "\ud800", [1, { a: "é" }], { text: "x".repeat(100_000) }], [
    () => {},
    Symbol(),
    1n,
  ]],
  [codecs.struct(schema), [record, Object.fromEntries(Object.entries(record).reverse()), {
    ...record,
    msg: "x".repeat(70_000),
    raw: new Uint8Array(70_000).fill(7),
  }], [
    null,
    [],
    {},
    { ...record, id: -1 },
    { ...record, ok: 1 },
    { ...record, msg: 1 },
    { ...record, msg: "\ud800" },
    { ...record, extra: 1 },
  ]],
];

testEach(
  "each codec carries its values through a cloned handle, and refuses the rest",
  (create) => {
    for (const [codec, good, bad] of CASES) {
      const channel = create(good.length, codec);
      const receiver = SharedChannel.attach(structuredClone(channel.handle));
      for (const value of good) {
        assert(channel.trySend(value));
        for (const value of [undefined, ...bad]) {
          const error = assertThrows(() => channel.trySend(value));
          assert(
            error instanceof TypeError || error instanceof RangeError,
            `${codec.name}: ${error}`,
          );
        }
      }
      assertEquals(drain(receiver), good, codec.name);
    }
  },
);

testEach("any string comes back equal at every offset", (create) => {
  const channel = create(5, codecs.string, { maxMessageBytes: 8192, byteBudget: 16_384 });
  const text = fc.tuple(
    fc.integer({ min: 0, max: 4200 }),
    fc.string({ unit: "binary", maxLength: 80 }),
  );
  fc.assert(
    fc.property(text, text, (...texts) => {
      const values = texts.map(([pad, tail]) => "a".repeat(pad % 2 ? pad : pad % 260) + tail);
      assertEquals(channel.trySendMany(values), 2);
      assertEquals(drain(channel), values);
    }),
    { seed: 2, numRuns: 300 },
  );
});

testEach("received bytes belong to the receiver", (create) => {
  const channel = create(1, codecs.bytes);
  const kept = [3, 64, 200, 5000, 70_000].flatMap((size) =>
    [1, 2].map((fill) => {
      const source = new Uint8Array(size).fill(fill);
      channel.trySend(source);
      source.fill(0);
      return [size, fill, channel.tryReceive()];
    })
  );
  for (const [size, fill, { buffer }] of kept) {
    assertEquals(
      new Uint8Array(structuredClone(buffer, { transfer: [buffer] })),
      new Uint8Array(size).fill(fill),
    );
  }
});

test("pooled bytes are private, are never overwritten, and go on after a transfer", () => {
  const channel = create(1, codecs.pooledBytes);
  const pass = (i) => channel.trySend(new Uint8Array(1 + i % 300).fill(i)) && channel.tryReceive();
  const kept = range(2000).map(pass);
  kept.forEach((bytes, i) => assertEquals(bytes, new Uint8Array(1 + i % 300).fill(i)));
  const { buffer } = kept.at(-1);
  structuredClone(buffer, { transfer: [buffer] });
  assertEquals(pass(2), Uint8Array.of(2, 2, 2));
  assertThrows(() => channel.trySend(kept.at(-1)), TypeError, "transferred");
});

test("float32 rounds, and json follows JSON.stringify", () => {
  const floats = create(1, codecs.float32);
  floats.trySend(0.1);
  assertEquals(floats.tryReceive(), Math.fround(0.1));
  const json = create(1, codecs.json());
  json.trySend({ at: new Date(0), gone: undefined, nan: NaN });
  assertEquals(json.tryReceive(), { at: "1970-01-01T00:00:00.000Z", nan: null });
});

test("a struct matches its model for any schema", () => {
  const values = {
    int32: fc.integer(),
    float64: fc.double(),
    boolean: fc.boolean(),
    string: fc.oneof(fc.string({ maxLength: 40, size: "max" }), fc.string({ unit: "binary" })),
    bytes: fc.uint8Array({ maxLength: 300, size: "max" }),
  };
  const cases = fc.array(fc.constantFrom(...Object.keys(values)), {
    minLength: 1,
    maxLength: 20,
    size: "max",
  })
    .chain((types) =>
      fc.tuple(
        fc.constant(types),
        fc.array(fc.tuple(...types.map((type) => values[type])), { maxLength: 5 }),
      )
    );
  const named = (items) => Object.fromEntries(items.map((item, i) => [`f${i}`, item]));
  fc.assert(
    fc.property(cases, ([types, rows]) => {
      const channel = create(5, codecs.struct(named(types)), { algorithm: "spsc" });
      channel.trySendMany(rows.map(named));
      assertEquals(drain(channel), rows.map(named));
    }),
    { seed: 3, numRuns: 200 },
  );
});

test("errors name the field, the value and the schema's fault", () => {
  const channel = create(1, codecs.struct({ id: "uint32" }));
  assertThrows(() => channel.trySend({ id: -1 }), RangeError, 'field "id" is -1');
  assertThrows(() => channel.trySend({ id: 1, ms: 2 }), TypeError, 'field "ms"');
  assertThrows(() => codecs.struct({ id: "int8" }), TypeError, '"int8"');
  assertThrows(() => codecs.struct({}), TypeError, "no fields");
  assertThrows(() => codecs.struct(JSON.parse('{"__proto__":"int32"}')), TypeError, "__proto__");
});

test("a custom codec that breaks the contract is told so", () => {
  const sendWith = (write) => () => create(1, { name: "odd", write, read() {} }).trySend(1);
  assertThrows(sendWith(() => {}), TypeError, "neither reserve nor put");
  assertThrows(sendWith((_, writer) => writer.reserve(-1)), RangeError, "-1");
  assertThrows(sendWith((_, writer) => writer.reserve()), TypeError, "undefined");
  assertThrows(sendWith((_, writer) => writer.put([1])), TypeError, "Uint8Array");
  assertThrows(sendWith((_, writer) => writer.reserve(1) + writer.reserve(1)), TypeError, "once");
  const channel = create(1, { name: "odd", write: (_, writer) => writer.reserve(0), read() {} });
  channel.trySend(1);
  assertThrows(() => channel.tryReceive(), TypeError, "returned undefined");
});

test('on "spsc" a custom codec reads and writes the shared memory itself', () => {
  const seen = [];
  const channel = create(1, {
    name: "peek",
    write: (size, writer) => seen.push([writer.reserve(size), writer.bytes.buffer]),
    read: ({ bytes }, at) => [at, bytes.buffer],
  }, { algorithm: "spsc" });
  for (const size of [8, 500_000]) {
    channel.trySend(size);
    const [at, buffer] = channel.tryReceive();
    assertNotEquals(at, 0);
    assert(at === seen.at(-1)[0] && buffer === seen.at(-1)[1] && buffer === channel.handle.buffer);
  }
});

testEach("a custom codec may reuse its buffer as soon as it has put it", async (create) => {
  const buffer = new Uint8Array(100_000);
  const channel = create(1, {
    name: "wiping",
    write(size, writer) {
      writer.put(buffer.fill(7).subarray(0, size));
      buffer.fill(0);
    },
    read: (reader, at, length) => reader.copy(at, length).filter((byte) => byte === 7).length,
  });
  for (const size of [10, 300, 100_000]) {
    const sends = [channel.send(size), channel.send(size)];
    assertEquals([await channel.receive(), await channel.receive()], [size, size]);
    await Promise.all(sends);
  }
});
