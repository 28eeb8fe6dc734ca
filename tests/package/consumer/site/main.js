// A page for Vite to build. It ends by putting what it saw into its title.

import { codecs, SharedChannel } from "@lockfree/queues";
import { msgpack } from "@lockfree/queues/msgpack";
import { WorkerPool } from "@lockfree/queues/pool";

const pool = WorkerPool.create({
  worker: () => new Worker(new URL("./tasks.js", import.meta.url), { type: "module" }),
});
const missing = WorkerPool.create({ worker: `${location.origin}/missing.js`, size: 1 });
// Vite does not build this one's file as a worker.
const byUrl = WorkerPool.create({ worker: new URL("./tasks.js", import.meta.url), size: 1 });
const worker = new Worker(new URL("./echo.js", import.meta.url), { type: "module" });

async function echo(codec, value) {
  const [there, back] = [0, 1].map(() => SharedChannel.create({ capacity: 1, codec }));
  back.tie(worker);
  worker.postMessage([there.handle, back.handle]);
  await there.send(value);
  return back.receive();
}

const results = [
  pool.call.exit(),
  missing.call.add(),
  byUrl.call.add(),
  pool.call.add(1, 2),
  echo(codecs.bytes, Uint8Array.of(1, 2)).then((bytes) => [...bytes]),
  echo(undefined, new Map([["a", 1]])).then((map) => [...map]),
  echo(msgpack(), { a: 1 }),
];
Promise.all(results.map((result) => result.catch(String)))
  .then((seen) => document.title = JSON.stringify(seen));
