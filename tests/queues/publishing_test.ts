// A plain store may pass the atomic one before it, so none may change what another thread sees.

import { assertEquals } from "@std/assert";
import { codecs, SharedChannel } from "../../mod.ts";
import { testEach } from "../support/channels.ts";
import { test } from "../support/test.ts";
import { KINDS, put, take } from "./kinds.ts";

const WRITES = ["store", "compareExchange", "exchange", "add", "sub", "and", "or", "xor"];

/** Runs `act`, and returns the changes of `look()` that came between its atomic writes. */
function plainChanges(look, act) {
  const originals = Object.fromEntries(WRITES.map((name) => [name, Atomics[name]]));
  const changes = [];
  let seen = look();
  const compare = () => look() === seen || changes.push([seen, look()]);
  for (const name of WRITES) {
    Atomics[name] = (...args) => {
      compare();
      const result = originals[name](...args);
      seen = look();
      return result;
    };
  }
  try {
    act();
  } finally {
    Object.assign(Atomics, originals);
  }
  compare();
  return changes;
}

function assertPublishesAtomically(observer, add, remove) {
  for (const [act, size] of [[add, 1], [add, 2], [remove, 1], [add, 2], [remove, 1], [remove, 0]]) {
    assertEquals([plainChanges(() => observer.size, act), observer.size], [[], size]);
  }
}

for (const [name, Kind] of Object.entries(KINDS).filter(([name]) => !name.includes("Lock"))) {
  test(`${name}: its size changes only in an atomic step`, () => {
    const queue = Kind.create({ capacity: 2 });
    assertPublishesAtomically(Kind.attach(queue.handle), () => put(queue, 7), () => take(queue));
  });
}

testEach("a channel's size changes only in an atomic step", (create) => {
  for (
    const [codec, value] of [[codecs.int32, 7], [codecs.string, "x"], [
      codecs.string,
      "x".repeat(9000),
    ]]
  ) {
    const channel = create(2, codec);
    const observer = SharedChannel.attach(channel.handle);
    assertPublishesAtomically(observer, () => channel.trySend(value), () => channel.tryReceive());
  }
});
