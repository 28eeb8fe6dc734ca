/**
 * The same pipeline on `postMessage`. That has no backpressure, so each line costs a credit, which
 * the worker gives back in steps. Otherwise a large file would pile up in the workers' queues.
 */

import { onMessage } from "../../support/threads.ts";
import type { Input } from "./inputs.ts";
import { linesOf } from "./lines.ts";
import { failureOf, type PoolWorker } from "./pool.ts";
import { CREDIT_STEP, FINISHED, type FromWorker, WINDOW } from "./protocol.ts";
import { Tally } from "./tally.ts";

export function overPostMessage(
  inputs: readonly Input[],
  workers: readonly PoolWorker[],
): Promise<Tally> {
  const tally = new Tally();
  const lines = linesOf(inputs, tally);
  let working = workers.length;
  let ended = false;

  return new Promise((resolve, reject) => {
    const spend = (worker: PoolWorker, credit: number): void => {
      try {
        for (; credit > 0 && !ended; credit--) {
          const next = lines.next();
          if (next.done) {
            ended = true;
            for (const each of workers) each.postMessage(null);
          } else worker.postMessage(next.value);
        }
      } catch (error) {
        ended = true;
        reject(error);
      }
    };

    failureOf(workers).catch(reject);
    for (const worker of workers) {
      onMessage<FromWorker>(worker, (message) => {
        if (typeof message === "number") spend(worker, message);
        else if (message.word !== FINISHED.word) tally.addFolded(message.word, message.count);
        else if (--working === 0) resolve(tally);
      });
    }
    // The window opens a step at a time, so that every worker has lines from the start.
    for (let step = 0; step < Math.max(WINDOW / CREDIT_STEP, workers.length); step++) {
      spend(workers[step % workers.length], CREDIT_STEP);
    }
  });
}
