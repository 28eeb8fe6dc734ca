/**
 * The channels that are tied to each worker. A worker has one set of listeners however many there
 * are, and a channel that has closed is let go.
 */

import {
  describeEnding,
  type Ending,
  watchEnding,
  type WorkerLike,
} from "../runtime/worker_events.ts";
import { Timer } from "../runtime/timer.ts";

/** Another thread may close a channel, and no event tells of that. */
const SWEEP_MS = 1000;

export interface Tie {
  readonly allowExit: boolean;
  readonly isClosed: () => boolean;
  readonly close: (reason: string) => void;
}

class WorkerTies {
  readonly open = new Map<symbol, Tie>();
  /** Those that were not untied. Closed ones count: the worker's errors must still be heard. */
  count = 0;
  readonly stopListening: () => void;
  /** A crash is not remembered: in a browser the worker runs on, and can be tied to again. */
  #exit: Ending | undefined;
  /** Twice the open ties after the last sweep. A loop that never yields has no timer to sweep. */
  #sweepAt = 0;
  readonly #timer = new Timer(() => this.#sweep());

  constructor(worker: WorkerLike) {
    this.stopListening = watchEnding(worker, (ending) => {
      if (ending.how === "exited") this.#exit = ending;
      this.#sweep(ending);
    });
  }

  add(key: symbol, tie: Tie): void {
    this.count++;
    this.open.set(key, tie);
    if (this.#exit !== undefined || this.open.size > this.#sweepAt) this.#sweep();
  }

  #sweep(ending: Ending | undefined = this.#exit): void {
    const isClean = ending?.how === "exited" && ending.code === 0;
    for (const [key, { allowExit, isClosed, close }] of this.open) {
      if (ending !== undefined && !(allowExit && isClean)) {
        close(`worker ${describeEnding(ending)}`);
      }
      if (ending !== undefined || isClosed()) this.open.delete(key);
    }
    this.#sweepAt = 2 * this.open.size;
    if (this.open.size > 0) this.#timer.start(SWEEP_MS, false);
    else this.#timer.stop();
  }
}

const byWorker = new WeakMap<WorkerLike, WorkerTies>();

/** Returns a way to untie. That does not keep the channel in memory. */
export function tieTo(worker: WorkerLike, tie: Tie): () => void {
  const ties = byWorker.get(worker) ?? new WorkerTies(worker);
  const key = Symbol();
  let tied = true;
  byWorker.set(worker, ties);
  ties.add(key, tie);
  return () => {
    if (!tied) return;
    tied = false;
    ties.open.delete(key);
    if (--ties.count > 0) return;
    ties.stopListening();
    byWorker.delete(worker);
  };
}
