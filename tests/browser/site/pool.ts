/** What the tests do with a pool on the page. */

import { SharedHeap } from "../../../mod.ts";
import { WorkerPool } from "../../../src/pool/mod.ts";
import { thrownBy } from "./calls.ts";

const TASKS = new URL("pool_tasks.ts", import.meta.url);

const failureOf = (promise) => promise.then(() => "nothing", (e) => `${e.name}: ${e.message}`);

async function withPool(options, body) {
  const pool = WorkerPool.create({ worker: TASKS, size: 2, ...options });
  const seen = await body(pool);
  await pool.close();
  return seen;
}

export const poolScenarios = {
  poolCalls: () =>
    withPool({}, async (pool) => {
      const bytes = Uint8Array.of(1, 2, 3);
      const sums = await Promise.all(Array.from({ length: 5000 }, (_, i) => pool.call.add(i, 1)));
      return {
        sums: sums.every((sum, i) => sum === i + 1),
        failure: await pool.call.fail().catch(({ message, stack }) => ({ message, stack })),
        reversed: [
          ...await pool.run("reverse", [bytes], { transfer: [bytes.buffer] }),
          bytes.length,
        ],
        blob: await pool.call.read(new Blob(["text"])),
        items: (await Array.fromAsync(pool.stream("range", [100]))).length,
        each: await pool.each("add", [1, 1]),
        blocked: thrownBy(() => pool.runSync("add", [1, 2])),
      };
    }),

  async poolBlocks() {
    const heap = SharedHeap.create({ maxBytes: 2 ** 20 });
    const seen = await withPool({ heap }, async (pool) => {
      const block = await pool.call.doubleBlock(await heap.allocate(1000));
      const { length } = await pool.call.reverse(new Uint8Array(2_000_000));
      block.close();
      return [block.byteLength, length];
    });
    return [...seen, heap.usage().blocks];
  },

  async poolInServer() {
    const [names, errors] = [[], []];
    const options = {
      size: 1,
      host: { double: (n) => pool.call.add(n, n) },
      context: () => "trace",
      recycle: { calls: 8 },
      onSettled: ({ name, runMs }) => names.push(runMs > 0 && name),
      onWorkerError: ({ name }) => errors.push(name),
    };
    const pool = WorkerPool.create({ worker: TASKS, ...options });
    const urgent = [pool.run("about", [], { key: 1 }), pool.run("ask", [2], { priority: "high" })];
    await pool.started();
    const results = await Promise.all(urgent);
    const session = await pool.session();
    const workers = new Set(
      await Promise.all(Array.from({ length: 9 }, () => session.call.identity())),
    );
    await session.close();
    const recycled = !workers.has(await pool.call.identity());
    const spin = pool.run("spin", [new Int32Array(new SharedArrayBuffer(4))], {
      runTimeout: 5,
      grace: 5,
    });
    const late = await spin.catch(({ name }) => name);
    await pool.close({ waiting: "reject", timeout: 30_000 });
    return {
      results,
      workers: workers.size,
      recycled,
      late,
      reports: names.filter(Boolean).length,
      errors,
    };
  },

  poolInWorker: () => withPool({ size: 1 }, (pool) => pool.call.nested()),

  /** The same, but the page starts the inner worker, and passes its messages on. */
  poolInWorkerByPort() {
    const inner = new Worker(TASKS, { type: "module" });
    const { port1, port2 } = new MessageChannel();
    inner.onmessage = ({ data }) => port1.postMessage(data);
    port1.onmessage = ({ data }) => inner.postMessage(data);
    return withPool({ size: 1 }, (pool) => pool.run("nested", [port2], { transfer: [port2] }));
  },

  poolDeaths() {
    const workers = [];
    const worker = () => (workers.push(new Worker(TASKS, { type: "module" })), workers.at(-1));
    return withPool({ worker, size: 1, grace: 10 }, async (pool) => {
      async function spinning(end) {
        const started = new Int32Array(new SharedArrayBuffer(4));
        const controller = new AbortController();
        const call = failureOf(pool.run("spin", [started], { signal: controller.signal }));
        while (Atomics.load(started, 0) === 0) await new Promise((resolve) => setTimeout(resolve));
        end(controller);
        return call;
      }
      return [
        await failureOf(pool.call.crash()),
        await failureOf(pool.call.exit()),
        await spinning(() => workers.at(-1).terminate()),
        await spinning((controller) => controller.abort(new Error("enough"))),
        await pool.call.add(1, 2),
        workers.length,
      ];
    });
  },

  createPool: () => thrownBy(() => WorkerPool.create({ worker: TASKS })),
};
