/**
 * Kills a pool's workers at random moments under load. Each task counts its run in a shared ledger,
 * and the caller counts how each call settled.
 */

import { assert, assertEquals } from "@std/assert";
import { WorkerCrashedError, WorkerPool } from "../../src/pool/mod.ts";
import { startWorker } from "../../support/threads.ts";
import { range } from "../support/channels.ts";
import { seededRandom, sleep } from "../support/test.ts";

const WORKER = new URL("./pool_kill_worker.ts", import.meta.url);
const SIZE = 3;
const CONCURRENCY = 2;
/** More than the queue holds. */
const CALLERS = 3000;
const RETRIES = 2;
const LEDGER = 2 ** 26;
/** Mostly short, and now and then long enough for `postMessage`. */
const lengthOf = (id) => id % 4099 === 0 ? 300_000 : id % 97 === 0 ? 9000 : id % 50;

/** The best rate of bursts in each pool, in calls a second. They take turns. */
async function ratesOf(pools) {
  const best = pools.map(() => 0);
  for (const end = performance.now() + 3000; performance.now() < end;) {
    for (const [i, pool] of pools.entries()) {
      const started = performance.now();
      await Promise.all(range(10_000).map((n) => pool.call.echo(n)));
      best[i] = Math.max(best[i], Math.round(1e7 / (performance.now() - started)));
    }
  }
  return best;
}

/** How many calls the workers get through while this thread does not help: the queue's room. */
function roomOf(pool, marks) {
  const [HELD, OPEN, RAN] = [0, 1, 2];
  const nap = (ms) => Atomics.wait(marks, 3, 0, ms);
  marks.fill(0);
  const held = range(SIZE).map(() => pool.call.hold());
  while (Atomics.load(marks, HELD) < SIZE) nap(1);
  const calls = range(5000).map(() => pool.call.mark("x".repeat(300)));
  Atomics.store(marks, OPEN, 1);
  for (let last = -1; last !== Atomics.load(marks, RAN); nap(500)) last = Atomics.load(marks, RAN);
  const room = Atomics.load(marks, RAN);
  return Promise.all([...held, ...calls]).then(() => room);
}

export async function killPoolWorkers(kills, seed, measures = false) {
  const random = seededRandom(seed);
  const runs = new Uint8Array(new SharedArrayBuffer(LEDGER));
  const marks = new Int32Array(new SharedArrayBuffer(16));
  const serving = new Set();
  const loading = new Set();
  const pool = WorkerPool.create({
    onWorkerError() {},
    size: SIZE,
    concurrency: CONCURRENCY,
    data: { runs, marks },
    startTimeout: Infinity,
    worker() {
      const worker = startWorker(WORKER);
      const heard = (message) => {
        if ((message.data ?? message) === "serving" && loading.delete(worker)) serving.add(worker);
      };
      if (worker.on) worker.on("message", heard);
      else worker.addEventListener("message", heard);
      loading.add(worker);
      return worker;
    },
  });
  async function measure() {
    await pool.each("echo", [0]);
    return measures ? await roomOf(pool, marks) : undefined;
  }
  try {
    const before = await measure();
    const start = pool.stats.done;
    let [next, crashed, resolved, killing] = [0, 0, 0, true];
    const callers = Promise.all(
      range(CALLERS).map(async () => {
        while (killing) {
          const [id, retries] = [next, next++ % 3 === 0 ? RETRIES : 0];
          const text = "x".repeat(lengthOf(id));
          // No run of an earlier call is still to come: a worker that lives on finishes within a lap.
          runs[id % LEDGER] = 0;
          try {
            assertEquals(await pool.run("work", [id, text], { retries }), [id, text]);
            assert(runs[id % LEDGER] >= 1, `call ${id} resolved without running`);
            resolved++;
          } catch (error) {
            if (!(error instanceof WorkerCrashedError)) throw error;
            crashed++;
          }
        }
      }),
    );
    callers.catch(() => killing = false);
    for (let killed = 0; killed < kills && killing; await sleep(random() * 8)) {
      const victims = random() < 0.01 ? loading : serving;
      const victim = [...victims][Math.floor(random() * victims.size)];
      if (!victims.delete(victim)) continue;
      await sleep(random() * 4);
      victim.terminate();
      killed++;
    }
    killing = false;
    await callers;
    assertEquals(pool.stats, { workers: SIZE, waiting: 0, running: 0, done: start + next });
    assert(crashed <= CONCURRENCY * kills, `${crashed} calls failed in ${kills} deaths`);
    const after = await measure();
    let repeats = 0;
    for (let id = Math.max(0, next - LEDGER); id < next; id++) {
      const count = runs[id % LEDGER];
      assert(count <= (id % 3 === 0 ? 1 + RETRIES : 1), `call ${id} ran ${count} times`);
      repeats += Math.max(0, count - 1);
    }
    assert(repeats <= CONCURRENCY * kills, `${repeats} calls ran again`);
    if (!measures) return { resolved, crashed };
    const data = { runs, marks };
    await using fresh = WorkerPool.create({
      worker: WORKER,
      size: SIZE,
      concurrency: CONCURRENCY,
      data,
    });
    return { resolved, crashed, repeats, before, after, rates: await ratesOf([pool, fresh]) };
  } finally {
    await pool.terminate();
  }
}
