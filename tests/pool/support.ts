/** Pools on the test workers, and counters that a test and its tasks share. */

import { WorkerPool } from "../../src/pool/mod.ts";
import { startWorker } from "../../support/threads.ts";
import { test, until } from "../support/test.ts";

export const workerFile = (name) => new URL(`./workers/${name}.ts`, import.meta.url);

/** `body` gets `open(options)`, whose pools are terminated with the test. */
export function poolTest(name, body, options) {
  test(name, async () => {
    const pools = [];
    try {
      await body((options) => {
        pools.push(WorkerPool.create({ worker: workerFile("tasks"), size: 1, ...options }));
        return pools.at(-1);
      });
    } finally {
      await Promise.all(pools.map((pool) => pool.terminate()));
    }
  }, options);
}

/** A `worker` option that keeps the workers it makes: Web Workers on Deno and Bun. */
export function recorded(name = "tasks") {
  const workers = [];
  return { workers, worker: () => (workers.push(startWorker(workerFile(name))), workers.at(-1)) };
}

export const counters = (length = 4) => new Int32Array(new SharedArrayBuffer(4 * length));

/** Like `until`, but it blocks this thread, so that none of the pool's timers can fire meanwhile. */
export function blockUntil(condition) {
  const never = counters(1);
  for (const end = performance.now() + 30_000; !condition(); Atomics.wait(never, 0, 0, 1)) {
    if (performance.now() > end) throw new Error(`Never true: ${condition}`);
  }
}

/** For the task `hold`, which counts itself in and runs until it is released. */
export class Gate {
  words = counters(2);

  get entered() {
    return Atomics.load(this.words, 0);
  }

  reached(count = 1) {
    return until(() => this.entered >= count);
  }

  release() {
    Atomics.store(this.words, 1, 1);
  }
}

/** Resolves to the promise's error, or fails. */
export function errorOf(promise) {
  return promise.then((value) => {
    throw new Error(`Expected a rejection, got ${JSON.stringify(value)}`);
  }, (error) => error);
}

export async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

/** The same, on the worker whose tasks use `this`. */
export function serverTest(name, body, options) {
  const worker = workerFile("server");
  poolTest(name, (open) => body((more) => open({ worker, ...more })), options);
}
