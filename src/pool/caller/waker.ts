/**
 * Wakes workers for the calls in the shared queue. Only the pool's thread does, so no worker owes
 * another a wake-up.
 *
 * It wakes a worker for each call that waits, less the workers that are searching. A worker stops
 * searching before it claims or parks, and here the claims are read first, so none is counted on for
 * two calls. One that is counted on, or woken, can still be busy or dead: so it re-notifies.
 */

import type { CallWriter } from "../protocol/call_queue.ts";
import { CALL, IDLE, type PoolMemory } from "../protocol/memory.ts";
import type { Link } from "./link.ts";

export class Waker {
  declare private readonly memory: PoolMemory;
  declare private readonly queue: CallWriter;
  declare private readonly links: readonly Link[];

  constructor(memory: PoolMemory, queue: CallWriter, links: readonly Link[]) {
    this.memory = memory;
    this.queue = queue;
    this.links = links;
  }

  /** Call it after calls have been queued. */
  signal(): void {
    if (this.memory.anyParked) this.#wakeSome();
  }

  /** Whether calls wait although a worker is parked that could take one. */
  get mustRenotify(): boolean {
    if (!this.links.some(({ memory }) => memory.parkWord.waitsFor(CALL))) return false;
    this.queue.sweep();
    return this.queue.waiting > 0;
  }

  renotify(): void {
    if (this.mustRenotify) this.#wakeAll();
  }

  #wakeAll(): void {
    // This comes first: a worker that parks meanwhile sets it again.
    this.memory.anyParked = false;
    for (const { memory } of this.links) memory.parkWord.wakeFor(CALL);
  }

  #wakeSome(): void {
    const { links, queue } = this;
    queue.sweep();
    let unserved = queue.waiting;
    for (let i = 0; i < links.length && unserved > 0; i++) {
      if (links[i].memory.status.searching) unserved--;
    }
    if (this.#wake(CALL, this.#wake(IDLE, unserved)) > 0) this.#wakeAll();
  }

  /** It wakes the first, so light traffic keeps to one worker. Returns how many it did not find. */
  #wake(reason: number, count: number): number {
    const { links } = this;
    for (let i = 0; i < links.length && count > 0; i++) {
      if (links[i].memory.parkWord.wakeFor(reason)) count--;
    }
    return count;
  }
}
