// Long values, and what a channel's memory does as it is used.

import { assert, assertEquals, assertThrows } from "@std/assert";
import { codecs, SharedChannel } from "../../mod.ts";
import { Span } from "../../src/codecs/scratch.ts";
import { create, range, testEach } from "../support/channels.ts";
import { recordCalls, test, withFake } from "../support/test.ts";

const MIB = 2 ** 20;
const grown = ({ handle: { annex, wide } }) => annex.byteLength + (wide?.byteLength ?? 0);
const pattern = (length) => new Uint8Array(length).map((_, i) => i * 7 + (i >> 8));

function refuse() {
  throw new RangeError("no memory");
}

testEach("long buffers and texts arrive whole, at any offset in their message", (create) => {
  const channel = create(1);
  for (const shift of range(9)) {
    const bytes = pattern(4090 + 3 * shift);
    const value = {
      head: "x".repeat(shift),
      parts: [bytes, pattern(9001).subarray(shift), new Float64Array(700).fill(shift)],
      again: bytes.buffer,
      text: ["я", "é", "a", "\ud800"].map((unit) => unit.repeat(5000 + shift)),
    };
    const part = value.parts[1].slice();
    channel.trySend(value);
    const got = channel.tryReceive();
    assertEquals(got, { ...value, parts: value.parts.with(1, part) });
    assert(got.again === got.parts[0].buffer);
    for (const text of [...value.text, `${"a".repeat(3000)}я`]) {
      assertEquals(channel.trySend(text) && channel.tryReceive(), text);
    }
  }
});

testEach("a view that is the whole message keeps its class, and brings what it shows", (create) => {
  const channel = create(1);
  for (const length of [16, 4096, 20_000]) {
    const { buffer } = pattern(length + 24);
    for (const View of [Uint8Array, Float32Array, BigInt64Array, DataView]) {
      channel.trySend(new View(buffer, 8, length / (View.BYTES_PER_ELEMENT ?? 1)));
      const got = channel.tryReceive();
      assertEquals([got.constructor, got.byteOffset], [View, 0]);
      assertEquals(new Uint8Array(got.buffer), new Uint8Array(buffer, 8, length));
    }
  }
  const shared = new Uint8Array(new SharedArrayBuffer(8));
  assertThrows(() => channel.trySend(shared), TypeError, "a view of a SharedArrayBuffer");
  assertThrows(() => channel.trySend(new Uint8Array(MIB)), RangeError, "maxMessageBytes");
});

test("a text makes no buffer for its way, on either side of 64 KiB", async () => {
  const channel = create(1);
  const texts = [60_000, 65_536, 200_000].flatMap((n) => ["a".repeat(n), "é".repeat(n)]);
  const pass = () => texts.map((text) => channel.trySend(text) && channel.tryReceive());
  pass();
  const made = await recordCalls(Span, "allocate", () => assertEquals(pass(), texts));
  assertEquals(made, []);
});

test("thousands of small channels that have been used take little memory each", () => {
  const channels = range(3000).map(() => create(8));
  for (const channel of channels) {
    assertEquals(channel.trySendMany(range(5).map((id) => ({ id }))), 5);
    channel.close("why");
    assert(grown(channel) < MIB, `${grown(channel)} bytes`);
  }
  assertEquals(channels[0].tryReceive(), { id: 0 });
});

test("a long text fits if its UTF-8 does, and a waiting buffer is as it was at the call", async () => {
  const channel = create(1, codecs.value(), { maxMessageBytes: 10_000 });
  const [text, bytes] = [`я${"a".repeat(9000)}`, pattern(9000)];
  channel.trySend(text);
  const sent = channel.send(bytes);
  bytes.fill(0);
  assertEquals([await channel.receive(), await channel.receive()], [text, pattern(9000)]);
  await sent;
  const moving = {
    bytes,
    get later() {
      return structuredClone(bytes.buffer, { transfer: [bytes.buffer] }).byteLength;
    },
  };
  assertThrows(() => channel.trySend(moving), TypeError, "has lost its memory");
});

testEach("a channel's memory grows as far as it is used", (create) => {
  const channel = create(1024);
  const pass = (value) => channel.trySend(value) && channel.tryReceive();
  for (const id of range(5)) pass({ id });
  assert(grown(channel) < MIB, `${grown(channel)} bytes`);
  for (let i = 0; i < 100; i++) pass(new Uint8Array(100_000));
  assert(grown(channel) < 1.5 * MIB, `${grown(channel)} bytes`);
});

testEach("a failed growth is a clear error, loses nothing and stops no close", async (create) => {
  const channel = create(1024);
  channel.trySend("before");
  await withFake(SharedArrayBuffer.prototype, "grow", refuse, () => {
    for (const length of [900, 100_000]) {
      assertThrows(() => channel.trySend(new Uint8Array(length)), RangeError, "out of memory");
    }
    channel.trySend("after");
    channel.close("why");
  });
  assertEquals([channel.tryReceive(), channel.tryReceive(), channel.drained], [
    "before",
    "after",
    true,
  ]);
  assertEquals(channel.memoryUsage().heldBytes, 0);
});

test("a lack of address space names the options that ask for less", async () => {
  create(1);
  const Refusing = new Proxy(SharedArrayBuffer, { construct: refuse });
  await withFake(globalThis, "SharedArrayBuffer", Refusing, () => {
    assertThrows(() => create(1), RangeError, "bytes; lower its maxMessageBytes");
  });
});

test("shapes that come a few times leave room in the dictionary for one that comes often", async () => {
  const rows = range(10_000).map((i) =>
    Object.fromEntries(range(11).filter((bit) => i >> bit & 1).map((bit) => [`field${bit}`, bit]))
  );
  const few = range(5000).flatMap((i) => Array(4).fill({ [`key${i}`]: i }));
  for (const values of [few, [rows]]) {
    const channel = SharedChannel.create({ capacity: 1 });
    const pass = (value) => channel.trySend(value) && channel.tryReceive();
    values.forEach(pass);
    for (const id of range(100)) pass({ id, fresh: true });
    // A shape that is not in the dictionary travels as JSON.
    assertEquals(await recordCalls(JSON, "parse", () => pass({ id: 1, fresh: true })), []);
  }
});

test("a long buffer that a later getter changes does not arrive torn", () => {
  const channel = create(1);
  for (const shift of range(8)) {
    const bytes = new Uint8Array(5000).fill(1);
    channel.trySend({
      head: "x".repeat(shift),
      bytes,
      get later() {
        return bytes.fill(2).length;
      },
    });
    assertEquals(new Set(channel.tryReceive().bytes), new Set([2]));
  }
});
