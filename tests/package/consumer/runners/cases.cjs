// The tests that Jest and Vitest both run. Each hands over the library as its own loader gives it.

const { Buffer } = require("node:buffer");
const { pathToFileURL } = require("node:url");
const { Worker } = require("node:worker_threads");

const WORKER = pathToFileURL(`${__dirname}/worker.mjs`);
const TASKS = pathToFileURL(`${__dirname}/tasks.mjs`);

module.exports = ({ test, expect }, { codecs, SharedChannel, msgpack, WorkerPool }) => {
  /** By way of a worker, which Node itself loads, and back. */
  async function echo(codec, values) {
    const [there, back] = [0, 1].map(() => SharedChannel.create({ capacity: 4, codec }));
    const worker = new Worker(WORKER, { workerData: [there.handle, back.handle] });
    back.tie(worker);
    try {
      await there.sendMany(values);
      there.close();
      const received = [];
      for await (const value of back) received.push(value);
      return received;
    } finally {
      await worker.terminate();
    }
  }

  test("codecs.bytes takes a Buffer and a Uint8Array", async () => {
    const sent = [Buffer.from([1, 2]), Uint8Array.of(3), new TextEncoder().encode("A")];
    const received = await echo(codecs.bytes, sent);
    expect(received.map((bytes) => [...bytes])).toEqual([[1, 2], [3], [65]]);
  });

  for (const [name, codec] of [["the default codec", undefined], ["msgpack", msgpack()]]) {
    test(`${name} takes the test's values and Node's`, async () => {
      const rich = { at: new Date(5), map: new Map([[1n, [new Set("a")]]]) };
      const sent = [
        { a: 1 },
        rich,
        structuredClone(rich),
        Buffer.from([1, 2]),
        new RangeError("far"),
      ];
      const [plain, own, cloned, bytes, error] = await echo(codec, sent);
      expect([plain, own, cloned]).toEqual([{ a: 1 }, rich, rich]);
      expect([...bytes]).toEqual([1, 2]);
      expect([error.name, error.message]).toEqual(["RangeError", "far"]);
    });
  }

  test("a pool calls, streams and fails", async () => {
    const pool = WorkerPool.create({ worker: TASKS, size: 1 });
    try {
      expect(await pool.call.echo({ a: [1] })).toEqual({ a: [1] });
      expect([...await pool.call.echo(Buffer.from([1, 2]))]).toEqual([1, 2]);
      expect(pool.runSync("echo", [3], { timeout: 20_000 })).toBe(3);
      const items = [];
      for await (const item of pool.stream("count", [])) items.push(item);
      expect(items).toEqual([1, 2]);
      await expect(pool.call.fail()).rejects.toThrow("too far");
    } finally {
      await pool.close();
    }
  });

  test("a pool takes the test's URL and AbortSignal", async () => {
    const pool = WorkerPool.create({ worker: new URL(TASKS.href), size: 1 });
    try {
      const controller = new AbortController();
      const { signal } = controller;
      expect(await pool.run("echo", [1], { signal })).toBe(1);
      controller.abort(new Error("enough"));
      await expect(pool.run("echo", [1], { signal })).rejects.toThrow("enough");
    } finally {
      await pool.close();
    }
  });
};
