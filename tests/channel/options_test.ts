// No call ignores an option.

import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { create, drain, testEach } from "../support/channels.ts";
import { test } from "../support/test.ts";

testEach("a finish that times out or is aborted has not finished", async (create) => {
  const channel = create(1);
  channel.trySend(1);
  const waiting = channel.send(2);
  assertEquals((await assertRejects(() => channel.finish({ timeout: 5 }))).name, "TimeoutError");
  assertEquals(assertThrows(() => channel.finishSync({ timeout: 5 })).name, "TimeoutError");
  const controller = new AbortController();
  const aborted = channel.finish({ signal: controller.signal });
  controller.abort("stop");
  assertEquals(await assertRejects(() => aborted), "stop");

  assertEquals(await channel.receive(), 1);
  await waiting;
  assertEquals([channel.closed, drain(channel), channel.trySend(3)], [false, [2], true]);
  await channel.finish({ timeout: 0 });
  assertEquals([channel.closed, drain(channel)], [true, [3]]);
});

test("every call of a channel refuses an option that it does not know", async () => {
  const channel = create(4);
  channel.trySend(0);
  const argumentsOf = {
    send: [1],
    sendMany: [[1]],
    receive: [],
    receiveMany: [[0]],
    flush: [],
    finish: [],
  };
  const calls = [
    ...Object.entries(argumentsOf).flatMap(([name, args]) => [[name, args], [`${name}Sync`, args]]),
    ...[["trySend", [1]], ["forceSend", [1]], ["tryReceive", []], ["close", [undefined]]],
    ...[["readable", []], ["writable", []]],
  ];
  for (const [name, args] of calls) {
    await assertRejects(async () => await channel[name](...args, { wait: 5 }), TypeError, '"wait"');
  }
  assertEquals([channel.closed, drain(channel)], [false, [0]]);
});

test("a call that serves as a listener ignores what that is handed", async () => {
  const channel = create(4);
  [7, 8].forEach(channel.trySend.bind(channel));
  assertEquals(channel.tryReceive(new Event("tick")), 7);
  await channel.finish("SIGINT");
  assertEquals([channel.closed, drain(channel)], [true, [8]]);
});
