/**
 * Round trips between two threads whose spins have never paid, as on one core. Prints how many were
 * right, and whether this thread has yielded. With "refused", Bun cannot load the C library.
 */

import process from "node:process";
import { isMainThread, Worker, workerData } from "node:worker_threads";
import { SharedChannel } from "../../../mod.ts";
import { budgets } from "../../../src/waiting/spin.ts";

const TRIPS = 2000;

function neverSpin() {
  budgets.short.ms = budgets.long.ms = -Infinity;
  budgets.block.ms = 1;
}

let yields = 0;
if ("Bun" in globalThis) {
  const { getBuiltinModule } = process;
  const dlopen = (...args) => {
    if (process.argv.includes("refused")) throw new Error("refused");
    const { sched_yield } = getBuiltinModule("bun:ffi").dlopen(...args).symbols;
    return { symbols: { sched_yield: () => (yields++, sched_yield()) } };
  };
  process.getBuiltinModule = (name) => name === "bun:ffi" ? { dlopen } : getBuiltinModule(name);
}

if (isMainThread) {
  const [requests, replies] = [0, 1].map(() => SharedChannel.create({ capacity: 4 }));
  new Worker(new URL(import.meta.url), { workerData: [requests.handle, replies.handle] });
  let right = 0;
  for (let id = 0; id < TRIPS; id++) {
    neverSpin();
    await requests.send({ id });
    if ((id % 2 ? replies.receiveSync() : await replies.receive()).id === id) right++;
  }
  // Nobody answers this one, so the wait has to give up its core for good.
  await requests.send({ id: -1 });
  const { name } = await replies.receive({ timeout: 20 }).catch((error) => error);
  requests.close();
  console.log(right, name, yields > 0);
} else {
  const [requests, replies] = workerData.map((handle) => SharedChannel.attach(handle));
  for await (const request of requests) {
    neverSpin();
    if (request.id >= 0) await replies.send(request);
  }
}
