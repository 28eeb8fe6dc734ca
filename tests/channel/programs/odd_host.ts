// Loads the library where the event loop's functions are missing or fake.

import assert from "node:assert";
import process from "node:process";

const host = process.argv[2];
const { setInterval, clearInterval, performance: realClock } = globalThis;
const alive = setInterval(() => {}, 1000);

if (host === "frozen at import") {
  globalThis.setImmediate = globalThis.setTimeout = () => {};
  Object.defineProperty(globalThis, "performance", { value: { now: () => 7 } });
} else {
  delete globalThis.MessageChannel;
  delete globalThis.setImmediate;
  if (host === "no timers") delete globalThis.setTimeout;
}

const { SharedChannel } = await import("../../../mod.ts");
const channel = SharedChannel.create({ capacity: 1 });
for (let i = 0, end = realClock.now() + 30; realClock.now() < end; i++) {
  const pending = i % 2 ? channel.receive() : undefined;
  await channel.send(i);
  assert.equal(await (pending ?? channel.receive()), i);
}
assert.throws(() => channel.receiveSync({ timeout: 20 }), { name: "TimeoutError" });
if (host === "no timers") {
  await channel.send(1);
  await assert.rejects(channel.send(2, { timeout: 5 }), /no timers; use a try form/);
  assert.deepEqual([channel.tryReceive(), channel.tryReceive()], [1, undefined]);
}
clearInterval(alive);
console.log("done");
