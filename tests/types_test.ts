// The type-level checks act when `deno check` reads this file.

import { assertEquals } from "@std/assert";
import { assertType, type IsExact } from "@std/testing/types";
import { it } from "node:test";
import { Arena, type ChannelHandle, codecs, selectSync, SharedChannel } from "../mod.ts";

it("a message's type follows from the codec, through the handle and through select", () => {
  const log = SharedChannel.create({
    capacity: 1,
    codec: codecs.struct({ id: "uint32", msg: "string" }),
  });
  const jobs = SharedChannel.create({ capacity: 1, codec: codecs.json<number[]>() });
  type Entry = { id: number; msg: string };
  assertType<IsExact<typeof jobs.handle, ChannelHandle<number[]>>>(true);
  const nothing = SharedChannel.attach(log.handle).tryReceive();
  assertType<IsExact<typeof nothing, Entry | undefined>>(true);
  // @ts-expect-error: a handle of one type does not open as another.
  SharedChannel.attach<string>(jobs.handle);

  jobs.trySend([1]);
  const selected = selectSync([log, jobs], { timeout: 0 });
  if (selected.index === 1) assertType<IsExact<typeof selected.value, number[]>>(true);
  assertEquals([nothing, selected.value], [undefined, [1]]);
});

it("without a codec, a message's type is the one given, or else unknown", () => {
  const events = SharedChannel.create<{ at: Date }>({ capacity: 1 });
  const anything = SharedChannel.create({ capacity: 1 });
  assertType<IsExact<typeof events.handle, ChannelHandle<{ at: Date }>>>(true);
  assertType<IsExact<typeof anything, SharedChannel<unknown>>>(true);
  assertEquals([events.trySend({ at: new Date(0) }), anything.trySend(1n)], [true, true]);
});

it("an arena's field types follow from its schema", () => {
  const arena = Arena.create({ capacity: 1, fields: { big: "bigint64", next: "link" } });
  const [big, value] = [arena.get(1, "big"), arena.get(1, "value")] as const;
  assertType<IsExact<[typeof big, typeof value], [bigint, number]>>(true);
  assertType<IsExact<Parameters<typeof arena.load>[1], "next">>(true);
  assertEquals([big, value], [0n, 0]);
});
