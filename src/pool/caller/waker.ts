/**
 * Wakes workers for the calls in the shared lanes. Only the pool's thread does, so no worker owes
 * another a wake-up.
 *
 * It wakes a worker for each call that waits, less the workers that are searching. A worker stops
 * searching before it claims or parks, and here the claims are read first, so none is counted on for
 * two calls; nor is one that has calls of its own to take. One that is counted on, or woken, can still
 * be busy or dead: so it re-notifies.
 */

import { CALL, IDLE, type PoolMemory } from "../protocol/memory.ts";
import type { Lane } from "./lane.ts";
import type { WorkerHandle } from "./worker_handle.ts";

export class Waker {
  declare private readonly memory: PoolMemory;
  declare private readonly lanes: readonly Lane[];
  declare private readonly workers: readonly WorkerHandle[];

  constructor(memory: PoolMemory, lanes: readonly Lane[], workers: readonly WorkerHandle[]) {
    this.memory = memory;
    this.lanes = lanes;
    this.workers = workers;
  }

  /** Call it after calls have been queued. */
  signal(): void {
    if (this.memory.anyParked) this.#wakeSome();
  }

  /** Whether calls wait although a worker is parked that could take one. */
  get mustRenotify(): boolean {
    return this.workers.some(({ memory }) => memory.parkWord.waitsFor(CALL)) && this.#sweep() > 0;
  }

  renotify(): void {
    if (this.mustRenotify) this.wakeAll();
  }

  /** Wakes every worker that could take a call. */
  wakeAll(): void {
    // This comes first: a worker that parks meanwhile sets it again.
    this.memory.anyParked = false;
    for (const { memory } of this.workers) memory.parkWord.wakeFor(CALL);
  }

  /** Returns how many calls wait in the queues. */
  #sweep(): number {
    const { lanes } = this;
    let waiting = 0;
    for (let i = 0; i < lanes.length; i++) {
      lanes[i].queue.sweep();
      waiting += lanes[i].queue.waiting;
    }
    return waiting;
  }

  #wakeSome(): void {
    const { workers } = this;
    let unserved = this.#sweep();
    for (let i = 0; i < workers.length && unserved > 0; i++) {
      const worker = workers[i];
      if (worker.memory.status.searching && worker.waiting === 0 && !worker.isAssigned) unserved--;
    }
    if (this.#wake(CALL, this.#wake(IDLE, unserved)) > 0) this.wakeAll();
  }

  /** It wakes the first, so light traffic keeps to one worker. Returns how many it did not find. */
  #wake(reason: number, count: number): number {
    const { workers } = this;
    for (let i = 0; i < workers.length && count > 0; i++) {
      if (workers[i].memory.parkWord.wakeFor(reason) && !workers[i].isAssigned) count--;
    }
    return count;
  }
}
