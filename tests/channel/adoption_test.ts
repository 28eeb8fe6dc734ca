// What ordinary projects do to the library: other realms, a second copy, and slips with the API.

import { assert, assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { join } from "node:path";
import { Readable, Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { inspect } from "node:util";
import { runInNewContext } from "node:vm";
import { Arena, codecs, selectSync, ShannQueue, SharedChannel, TreiberStack } from "../../mod.ts";
import { msgpack } from "../../src/codecs/msgpack.ts";
import { withMutant } from "../explorer/mutant.ts";
import { runProgram, sleep, test } from "../support/test.ts";

const create = (codec) => SharedChannel.create({ capacity: 4, codec });

function relay(codec, value) {
  const channel = create(codec);
  channel.trySend(value);
  return channel.tryReceive();
}

test("values from another realm count as their kind, wherever one is asked for", () => {
  const bytes = runInNewContext("Uint8Array.of(1, 2)");
  const put = { name: "put", write: (value, writer) => writer.put(value), read: codecs.bytes.read };
  for (const codec of [codecs.bytes, codecs.pooledBytes, put, msgpack(), codecs.value()]) {
    assertEquals(relay(codec, bytes), Uint8Array.of(1, 2), codec.name);
  }
  assertEquals(relay(codecs.struct({ bytes: "bytes" }), { bytes }), { bytes: Uint8Array.of(1, 2) });

  const source = "({ a: [1], map: new Map([[1, new Set()]]), at: new Date(0), pattern: /a/g })";
  const expected = { a: [1], map: new Map([[1, new Set()]]), at: new Date(0), pattern: /a/g };
  assertEquals(relay(msgpack(), runInNewContext(source)), expected);
  assert(relay(msgpack(), runInNewContext("new RangeError('far')")) instanceof RangeError);

  const samples = create(codecs.float32);
  const [block, wide] = runInNewContext("[Float32Array.of(1, 2), new Float64Array(1)]");
  samples.trySendMany(block);
  assertEquals([samples.tryReceiveMany(wide), samples.tryReceiveMany(block), block[0]], [1, 1, 2]);
  samples.close(runInNewContext("new Error('far')"));
  assertEquals(assertThrows(() => samples.trySend(1)).reason, "far");
});

test("msgpack carries the errors that programs really meet", () => {
  class HttpError extends RangeError {
    status = 404;
  }
  HttpError.prototype.name = "HttpError";
  for (
    const [error, Kind] of [
      [assertThrows(() => join(1)), TypeError],
      [new DOMException("stopped", "AbortError"), DOMException],
      [new HttpError("gone"), RangeError],
    ]
  ) {
    const received = relay(msgpack(), error);
    assert(received instanceof Kind, error.name);
    for (const key of ["name", "message", "stack", "code", "status"]) {
      assertEquals(received[key], error[key], `${error.name}.${key}`);
    }
  }
});

test("a second copy's codecs work, and its objects are named for what they are", () =>
  withMutant({}, async (root) => {
    const other = await import(new URL("mod.ts", root).href);
    const { int32, bytes, json, value, struct } = other.codecs;
    for (
      const [codec, message] of [
        [int32, 1],
        [bytes, Uint8Array.of(1)],
        [json(), [1]],
        [value(), new Date(0)],
        [struct({ id: "int32" }), { id: 1 }],
      ]
    ) {
      const channel = create(codec);
      assertEquals(channel.handle.codec, codec.name);
      SharedChannel.attach(channel.handle, codec).trySend(message);
      assertEquals(other.SharedChannel.attach(channel.handle, codec).tryReceive(), message);
    }
    assertEquals(create({ ...json() }).handle.codec, "custom:json");
    assertEquals(create(Object.create(json())).handle.codec, "custom:json");
    const foreign = other.SharedChannel.create({ capacity: 1 });
    assertThrows(() => selectSync([foreign]), TypeError, "second installed copy");
    const arena = other.Arena.create({ capacity: 1 });
    assertThrows(
      () => ShannQueue.create({ capacity: 1, arena }),
      TypeError,
      "second installed copy",
    );
  }));

test("an idle pipeline of Node's, from Readable.from, takes no message once it is aborted", async () => {
  const channel = create(codecs.int32);
  const sink = new Writable({ objectMode: true, write: (_value, _encoding, done) => done() });
  const signal = AbortSignal.timeout(20);
  await assertRejects(() => pipeline(Readable.from(channel), sink, { signal }));
  await sleep(1);
  SharedChannel.attach(channel.handle).trySend(1);
  await sleep(20);
  assertEquals(channel.size, 1);
});

test("a channel prints as its size, capacity and state, and not as its memory", () => {
  const channel = create(codecs.int32);
  channel.trySend(1);
  assertMatch(
    inspect(channel),
    /^SharedChannel { size: 1, capacity: 4, state: "open", .*"int32" }$/,
  );
  channel.close("done");
  assertMatch(inspect(channel), /state: "closed", reason: "done"/);
  assertEquals(inspect(channel.handle), 'ChannelHandle { codec: "int32" }');
  assertEquals(inspect(ShannQueue.create({ capacity: 2 })), "ShannQueue { size: 0, capacity: 2 }");
});

test("a slip with the API gets an error that names the remedy", () => {
  const channel = SharedChannel.create({ capacity: 1, maxMessageBytes: 64 });
  for (const Kind of [SharedChannel, Arena, ShannQueue, TreiberStack]) {
    assertThrows(() => new Kind({ capacity: 1 }), TypeError, `call ${Kind.name}.create`);
  }
  for (
    const [slip, remedy] of [
      [() => SharedChannel.attach(structuredClone(channel)), "pass its .handle"],
      [() => SharedChannel.attach(channel), "pass its .handle"],
      [() => SharedChannel.attach(channel.lease()), "an object that has one; pass its .handle"],
      [() => SharedChannel.attach(channel.handle.buffer), "got a SharedArrayBuffer"],
      [() => selectSync(channel, channel), "select([first, second])"],
      [() => create().trySend({ reply: channel.handle }), "by postMessage"],
      [
        () => [channel.handle].map(SharedChannel.attach),
        "(handle) => SharedChannel.attach(handle)",
      ],
      [() => channel.trySend("x".repeat(100)), "raise maxMessageBytes"],
      [() => create(codecs.float32).trySend(new Float32Array(2)), "sendMany"],
    ]
  ) assertThrows(slip, Error, remedy);
});

test("a signal's handler waits for a blocking call, and can end an async one", () => {
  const { status, stdout } = runProgram(new URL("./programs/interrupt.ts", import.meta.url));
  assertEquals([status, stdout], [0, "TimeoutError\ninterrupted\n"]);
});
