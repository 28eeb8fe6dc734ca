import { assert, assertEquals } from "@std/assert";
import { codecs } from "../../mod.ts";
import { range } from "../support/channels.ts";
import { test } from "../support/test.ts";
import { create, LOSSLESS, WORKER } from "./support.ts";

test("two senders have one order for subscribers of every kind", async ({ thread }) => {
  const count = 3000;
  const broadcast = create(7, { codec: codecs.bytes });
  const workers = await Promise.all(range(5).map(() => thread(WORKER)));
  const collected = [true, true, false].map((lossless, i) =>
    workers[i].call("collect", broadcast.subscribe({ lossless }).handle, i === 1)
  );
  await Promise.all([0, 1].map((id) => workers[3 + id].call("send", broadcast.handle, id, count)));
  broadcast.close();
  const [blocking, awaiting, ordinary] = await Promise.all(collected);
  assertEquals(awaiting, blocking);
  for (const id of [0, 1]) {
    assertEquals(blocking.filter((got) => got[1] === id).map((got) => got[2]), range(count));
  }
  assertEquals(ordinary, ordinary.map(([position]) => blocking[position]));
  assert(ordinary.at(-1)[0] === 2 * count - 1);
});

test("the death of a tied worker ends its subscription alone", async ({ thread }) => {
  const broadcast = create(1);
  const [tied, other] = [broadcast.subscribe(LOSSLESS), broadcast.subscribe()];
  const worker = await thread(WORKER);
  tied.tie(worker.worker);
  broadcast.trySend(1);
  const waiting = broadcast.send(2);
  await worker.call("crash").catch(() => {});
  await waiting;
  assertEquals([tied.drained, broadcast.closed, other.tryReceive()], [true, false, 2]);
});
