/**
 * A pool's dispatcher and its workers' loops, without their hosts. One thread makes the calls, and
 * each whose script is `serveAsync` is a worker. Thread 0 is the worker that `fence` cuts off; it runs
 * on, as on Deno. A scenario may give `slots`, `concurrency`, `window`, `maxBytes` and `recycleAfter`, and say that the
 * workers are known to be `serving`, so that calls are assigned to them.
 *
 * There is no history to linearize. A ledger has each call's runs and outcome, and `audit` checks it.
 */

import { Caller } from "./pool_caller.ts";
import { audit, mailOf } from "./pool_ledger.ts";
import { TASKS, Worker } from "./pool_worker.ts";

const isWorker = (script) => script.includes("serveAsync");

export const pool = {
  create({ PoolMemory, SERVING, WakeWords, WorkerMemory }, scenario) {
    const { threads, slots = 2, concurrency = 1, window = 4, recycleAfter = 0 } = scenario;
    const workers = threads.filter(isWorker).length;
    const sizes = {
      ...{
        slots,
        maxBytes: scenario.maxBytes ?? 48,
        shortBytes: 48,
        longBytes: 256,
        tableBytes: 1024,
        workers,
        owners: 2,
      },
      ...{ concurrency, recycleAfter, streamWindow: window, creditItems: 1 },
    };
    const wakeWords = WakeWords.ofThread();
    const memory = PoolMemory.open(PoolMemory.allocate(sizes, wakeWords), wakeWords);
    for (const name of TASKS) memory.names.intern(name);
    let slot = 0;
    const add = () => {
      const number = memory.owners.add();
      memory.roster.fill(slot, number);
      const buffer = WorkerMemory.allocate(memory, number, slot++);
      if (scenario.serving) WorkerMemory.open(buffer, memory).status.phase = SERVING;
      return buffer;
    };
    return {
      buffer: memory.buffer,
      wakeWords: wakeWords.buffer,
      workers: threads.map((script) => isWorker(script) ? add() : 0),
      ledger: new SharedArrayBuffer(4 * mailOf(workers)),
    };
  },

  /** Both sides keep their places in the queues, so every schedule opens them anew. */
  prepare(library, scenario, handles) {
    const ledger = new Int32Array(handles.ledger);
    return ({ name }) => {
      const thread = Number(name.split(" ")[1]);
      if (Number.isNaN(thread)) return { perform: () => audit(ledger), detach() {} };
      const pool = library.PoolMemory.open(
        handles.buffer,
        library.WakeWords.open(handles.wakeWords),
      );
      const workers = handles.workers.map((own) => own && library.WorkerMemory.open(own, pool));
      const moves = scenario.threads.some((script) => script.includes("move"));
      const setting = { library, pool, workers, ledger, moves };
      return isWorker(scenario.threads[thread]) ? new Worker(setting, thread) : new Caller(setting);
    };
  },
};
