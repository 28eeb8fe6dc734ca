// Whatever a failure is given as its reason, the other side hears of a failure.

import { assert, assertEquals, assertRejects } from "@std/assert";
import { EventEmitter } from "node:events";
import { ChannelClosedError, codecs } from "../../mod.ts";
import { create } from "../support/channels.ts";
import { sleep, test, withFake } from "../support/test.ts";

function fail() {
  throw new Error("not to be read");
}

const withMessage = (message) => Object.assign(new Error(), { message });
const { proxy: revoked, revoke } = Proxy.revocable({}, {});
revoke();

const ERRORS = [undefined, null, "", 404, Symbol("s"), {}, Object.create(null), ["a"]]
  .map(withMessage)
  .concat(Object.defineProperty(new Error(), "message", { get: fail }));
const REASONS = [
  ...ERRORS,
  ...[undefined, null, "", 0, false, NaN, 1n, Symbol("s"), fail, Object.create(null)],
  Object.defineProperty({}, Symbol.toStringTag, { get: fail }),
];

async function assertFailed(channel) {
  assert(channel.closed);
  channel.tryReceive();
  const read = () => channel.readable().getReader().read();
  assertEquals(typeof (await assertRejects(read, ChannelClosedError)).reason, "string");
}

const settled = (promise) => promise.then(() => "resolved", () => "rejected");

test("an abort for any reason fails the reader", async () => {
  for (const reason of REASONS) {
    const channel = create(1);
    await channel.writable().abort(reason);
    await assertFailed(channel);
  }
});

test("an abort for any reason fails a write that waits, and the reader", async () => {
  for (const reason of REASONS) {
    const channel = create(1);
    const writer = channel.writable().getWriter();
    await writer.write(1);
    const waiting = settled(writer.write(2));
    await sleep(1);
    await settled(writer.abort(reason));
    assertEquals(await waiting, "rejected");
    await assertFailed(channel);
  }
});

test("a cancel for any reason fails the channel", async () => {
  for (const reason of [...REASONS, revoked]) {
    const channel = create(1);
    await channel.readable().cancel(reason);
    await assertFailed(channel);
  }
});

test("whatever a codec throws in a stream fails the channel", async () => {
  for (const reason of REASONS) {
    const raise = () => {
      throw reason;
    };
    const unwritable = create(1, { ...codecs.string, name: "unwritable", write: raise });
    assertEquals(await settled(unwritable.writable().getWriter().write("x")), "rejected");
    await assertFailed(unwritable);

    const unreadable = create(1, { ...codecs.string, name: "unreadable", read: raise });
    const read = settled(unreadable.readable().getReader().read());
    await sleep(1);
    unreadable.trySend("x");
    assertEquals(await read, "rejected");
    await assertFailed(unreadable);
  }
});

test("a crash with any error fails every tied channel", async () => {
  for (const reason of [...REASONS, revoked]) {
    const [worker, channels] = [new EventEmitter(), [create(1), create(1)]];
    for (const channel of channels) channel.tie(worker, { allowExit: true });
    worker.listeners("error")[0](reason);
    for (const channel of channels) await assertFailed(channel);
  }
});

test("a message that is no string is put into words", async () => {
  for (const [message, words] of [[404, "404"], [undefined, "the writable stream was aborted"]]) {
    const channel = create(1);
    await channel.writable().abort(withMessage(message));
    assertEquals((await assertRejects(() => channel.receive())).reason, words);
  }
});

test("a close is a failure even without memory for its reason", async () => {
  const channel = create(1);
  await withFake(SharedArrayBuffer.prototype, "grow", fail, () => channel.close("disk full"));
  await assertFailed(channel);
});
