// Nothing but a pending receive keeps this process alive, and nothing at all afterwards.

import process from "node:process";
import { isMainThread, Worker, workerData } from "node:worker_threads";
import { codecs, select, SharedChannel } from "../../../mod.ts";

if (isMainThread) {
  if (process.argv[2] === "missing") delete Atomics.waitAsync;
  if (process.argv[2] === "deaf") {
    Atomics.waitAsync = () => ({ async: true, value: new Promise(() => {}) });
  }
  const channel = SharedChannel.create({ capacity: 1, codec: codecs.int32 });
  const unused = SharedChannel.create({ capacity: 1, codec: codecs.int32 });
  await unused.receive({ timeout: 5 }).catch(() => {});
  // A call that parked under a test's fake timers must not take the real one from later calls.
  const { setTimeout } = globalThis;
  globalThis.setTimeout = () => {};
  const stale = SharedChannel.create({ capacity: 1 });
  stale.receive().catch(() => {});
  globalThis.setTimeout = setTimeout;
  new Worker(new URL(import.meta.url), { workerData: channel.handle }).unref();
  let sum = (await select([unused, channel], { timeout: 1e9 })).value;
  for await (const value of channel) sum += value;
  stale.detach();
  console.log(sum);
} else {
  const channel = SharedChannel.attach(workerData);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 150);
  for (let i = 1; i <= 20; i++) channel.sendSync(i);
  channel.close();
}
