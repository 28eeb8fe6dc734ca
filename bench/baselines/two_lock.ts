/**
 * The second of Fober's baselines: Michael and Scott's two-lock queue. The dummy node keeps the
 * ends apart, so one enqueuer and one dequeuer run at once. Nodes come from the lock-free pool.
 *
 * Layout: `head` and `tail` are `{ node, count }`, each under its own lock.
 */

import type { Layout } from "../../src/memory/layout.ts";
import { NULL } from "../../src/memory/memory.ts";
import { type CellPool, VALUE } from "../../src/memory/cell_pool.ts";
import type { WordQueue } from "../../src/queues/contract.ts";
import { Lock } from "./lock.ts";

const COUNT = 1;

export class TwoLock implements WordQueue {
  readonly capacity: number;
  readonly #int32: Int32Array;
  readonly #pool: CellPool;
  readonly #headLock: Lock;
  readonly #tailLock: Lock;
  readonly #head: number;
  readonly #tail: number;

  constructor(layout: Layout, capacity: number, pool: CellPool) {
    this.capacity = capacity;
    this.#int32 = layout.memory.int32;
    this.#pool = pool;
    this.#headLock = new Lock(layout);
    this.#head = layout.take();
    this.#tailLock = new Lock(layout);
    this.#tail = layout.take();
  }

  initialize(): boolean {
    const dummy = this.#newNode(0);
    this.#int32[this.#head] = this.#int32[this.#tail] = dummy;
    return dummy !== NULL;
  }

  enqueue(word: number): boolean {
    const int32 = this.#int32;
    const node = this.#newNode(word);
    if (node === NULL) return false;
    this.#tailLock.acquire();
    const room = ((int32[this.#tail + COUNT] - this.countOut()) | 0) < this.capacity;
    if (room) {
      Atomics.store(int32, this.#pool.address(int32[this.#tail]), node);
      int32[this.#tail] = node;
      int32[this.#tail + COUNT]++;
    }
    this.#tailLock.release();
    if (!room) this.#pool.release(node);
    return room;
  }

  dequeue(): number | undefined {
    const int32 = this.#int32;
    this.#headLock.acquire();
    const dummy = int32[this.#head];
    const next = Atomics.load(int32, this.#pool.address(dummy));
    let word: number | undefined;
    if (next !== NULL) {
      word = int32[this.#pool.address(next) + VALUE];
      int32[this.#head] = next;
      Atomics.add(int32, this.#head + COUNT, 1);
    }
    this.#headLock.release();
    if (next !== NULL) this.#pool.release(dummy);
    return word;
  }

  countIn(): number {
    return Atomics.load(this.#int32, this.#tail + COUNT);
  }

  countOut(): number {
    return Atomics.load(this.#int32, this.#head + COUNT);
  }

  #newNode(word: number): number {
    const node = this.#pool.allocate();
    if (node === NULL) return NULL;
    const address = this.#pool.address(node);
    this.#int32[address] = NULL;
    this.#int32[address + VALUE] = word;
    return node;
  }
}
