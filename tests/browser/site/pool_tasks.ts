/** The tasks of `pool.ts`. */

import { currentTask, serve, transfer, WorkerPool } from "../../../src/pool/mod.ts";

await new Promise((resolve) => setTimeout(resolve, 10));

const identity = Math.random();

function asWorker(port) {
  port.start();
  return Object.assign(port, { terminate: () => port.close() });
}

serve({
  add: (a, b) => a + b,
  fail: function failingTask() {
    throw new RangeError("too far");
  },
  crash: () =>
    new Promise(() =>
      setTimeout(() => {
        throw new Error("boom");
      })
    ),
  identity: () => identity,
  ask: (n) => currentTask().host.double(n),
  about() {
    return [this.name, this.context];
  },
  exit: () => new Promise(() => close()),
  spin(started) {
    for (Atomics.store(started, 0, 1);;);
  },
  reverse: (bytes) => transfer(bytes.reverse(), [bytes.buffer]),
  read: (blob) => blob.text(),
  *range(length) {
    for (let i = 0; i < length; i++) yield i;
  },
  doubleBlock({ byteLength }) {
    return this.heap.allocate(2 * byteLength);
  },
  /** A worker may block. Its own workers start only while it does not. */
  async nested(port) {
    const worker = port ? () => asWorker(port) : new URL(import.meta.url);
    const pool = WorkerPool.create({ worker, size: 1 });
    await pool.each("add", []);
    const sum = pool.runSync("add", [1, 2], { timeout: 30_000 });
    await pool.close();
    return sum;
  },
});
