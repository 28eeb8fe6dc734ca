/** The public faces of the published queues. The algorithms are in `../queues/`. */

import { checkInteger } from "../../checks.ts";
import { NULL } from "../../memory/memory.ts";
import { Fober } from "../fober.ts";
import { MichaelScott } from "../michael_scott.ts";
import { MAX_CAPACITY } from "../../memory/layout.ts";
import { Seymour } from "../seymour.ts";
import { Shann } from "../shann.ts";
import { checkOwned } from "../../memory/arena.ts";
import {
  type Blueprint,
  find,
  place,
  type Placed,
  type QueueHandle,
  type QueueOptions,
} from "./placement.ts";
import { SharedQueue } from "./base.ts";

export const MICHAEL_SCOTT: Blueprint<"MichaelScottQueue", MichaelScott> = {
  kind: "MichaelScottQueue",
  linked: true,
  build: (layout, capacity, pool) => new MichaelScott(layout, capacity, pool),
};

/**
 * Michael and Scott's linked queue, for any number of threads. Lock-free. It touches memory only as
 * it grows, so a huge capacity serves as an unbounded queue.
 *
 * @example
 * ```ts
 * import { MichaelScottQueue } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const queue = MichaelScottQueue.create({ capacity: 50_000_000 });
 * queue.tryEnqueue(7);
 * assertEquals(queue.peek(), 7);
 * assertEquals(MichaelScottQueue.attach(queue.handle).tryDequeue(), 7);
 * ```
 */
export class MichaelScottQueue extends SharedQueue<"MichaelScottQueue"> {
  readonly #core: MichaelScott;

  private constructor(placed: Placed<"MichaelScottQueue", MichaelScott>) {
    super(placed);
    this.#core = placed.core;
  }

  /** Creates an empty queue. */
  static create(options: QueueOptions): MichaelScottQueue {
    return new MichaelScottQueue(place(MICHAEL_SCOTT, options));
  }

  /** Opens the queue behind a handle, in any thread. */
  static attach(handle: QueueHandle<"MichaelScottQueue">): MichaelScottQueue {
    return new MichaelScottQueue(find(MICHAEL_SCOTT, handle));
  }

  /** Returns the oldest word without removing it, or `undefined` if the queue is empty. */
  peek(): number | undefined {
    return this.#core.peek();
  }
}

export const FOBER: Blueprint<"FoberQueue", Fober> = {
  kind: "FoberQueue",
  linked: true,
  build: (layout, capacity, pool) => new Fober(layout, capacity, pool),
};

/**
 * Fober, Orlarey and Letz's linked queue, for any number of threads. Lock-free. With the cell calls
 * the caller owns the cells and the queue never allocates. `tryEnqueue` and `tryDequeue` allocate
 * and release a cell on the caller's behalf.
 *
 * @example Move a cell between two queues
 * ```ts
 * import { Arena, FoberQueue } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const arena = Arena.create({ capacity: 16 });
 * const todo = FoberQueue.create({ capacity: 8, arena });
 * const done = FoberQueue.create({ capacity: 8, arena });
 *
 * const cell = arena.allocate()!;
 * arena.set(cell, "value", 7);
 * todo.tryEnqueueCell(cell);
 * done.tryEnqueueCell(todo.tryDequeueCell()!);
 * assertEquals(done.tryDequeue(), 7);
 * ```
 */
export class FoberQueue extends SharedQueue<"FoberQueue"> {
  readonly #core: Fober;

  private constructor(placed: Placed<"FoberQueue", Fober>) {
    super(placed);
    this.#core = placed.core;
  }

  /** Creates an empty queue. It takes one cell from its arena, as its dummy. */
  static create(options: QueueOptions): FoberQueue {
    return new FoberQueue(place(FOBER, options));
  }

  /** Opens the queue behind a handle, in any thread. */
  static attach(handle: QueueHandle<"FoberQueue">): FoberQueue {
    return new FoberQueue(find(FOBER, handle));
  }

  /** Gives the queue a cell of its arena. Returns false if it is full; the cell then stays yours. */
  tryEnqueueCell(cell: number): boolean {
    checkOwned("enqueue", this.#core.pool, cell);
    return this.#core.enqueueCell(cell);
  }

  /**
   * Hands back a cell that holds the oldest `value`, or `undefined` if the queue is empty. It is
   * not the cell that was enqueued with that value, so no other field travels.
   */
  tryDequeueCell(): number | undefined {
    const cell = this.#core.dequeueCell();
    return cell === NULL ? undefined : cell;
  }
}

export const SHANN: Blueprint<"ShannQueue", Shann> = {
  kind: "ShannQueue",
  linked: false,
  build: (layout, capacity) => new Shann(layout, capacity),
};

/**
 * Shann, Huang and Chen's circular array, corrected, for any number of threads. Lock-free. It needs
 * no cells, so a stopped thread holds nothing.
 *
 * @example
 * ```ts
 * import { ShannQueue } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const queue = ShannQueue.create({ capacity: 1 });
 * assertEquals([queue.tryEnqueue(0), queue.tryEnqueue(1)], [true, false]);
 * assertEquals(queue.tryDequeue(), 0);
 * ```
 */
export class ShannQueue extends SharedQueue<"ShannQueue"> {
  /** Creates an empty queue. */
  static create(options: QueueOptions): ShannQueue {
    return new ShannQueue(place(SHANN, options));
  }

  /** Opens the queue behind a handle, in any thread. */
  static attach(handle: QueueHandle<"ShannQueue">): ShannQueue {
    return new ShannQueue(find(SHANN, handle));
  }
}

/** Options of {@linkcode SeymourQueue.create}. */
export interface SeymourQueueOptions extends QueueOptions {
  /**
   * How far `grant` can raise the capacity. Each item of it reserves 8 bytes, untouched until used.
   * Default: 65,536 above `capacity` in an arena of its own, and twice `capacity` in a shared one.
   */
  maxCapacity?: number;
}

export const SEYMOUR: Blueprint<"SeymourQueue", Seymour> = {
  kind: "SeymourQueue",
  linked: false,
  options: ["maxCapacity"],
  limit(capacity, { arena, maxCapacity }: SeymourQueueOptions): number {
    if (maxCapacity === undefined) {
      return Math.min(capacity + (arena ? capacity : 65_536), MAX_CAPACITY);
    }
    return checkInteger("create SeymourQueue", "maxCapacity", maxCapacity, capacity, MAX_CAPACITY);
  },
  build: (layout, capacity, _pool, limit) => new Seymour(layout, capacity, limit),
};

/**
 * Seymour's queue, for one producer and one consumer. Wait-free, with atomic loads and stores only.
 * It cannot detect a second thread on either side; a `"seymour"` channel can.
 *
 * @example
 * ```ts
 * import { SeymourQueue } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const queue = SeymourQueue.create({ capacity: 2 });
 * queue.tryEnqueue(7);
 * assertEquals(queue.spare(), 1);
 * queue.grant(10);
 * assertEquals([queue.spare(), queue.capacity], [11, 12]);
 * ```
 */
export class SeymourQueue extends SharedQueue<"SeymourQueue"> {
  readonly #core: Seymour;

  private constructor(placed: Placed<"SeymourQueue", Seymour>) {
    super(placed);
    this.#core = placed.core;
  }

  /** Creates an empty queue, with an overdraft of `capacity` packets. */
  static create(options: SeymourQueueOptions): SeymourQueue {
    return new SeymourQueue(place(SEYMOUR, options));
  }

  /** Opens the queue behind a handle, in any thread. */
  static attach(handle: QueueHandle<"SeymourQueue">): SeymourQueue {
    return new SeymourQueue(find(SEYMOUR, handle));
  }

  /** For the producer only: how many enqueues will succeed even if nothing more is dequeued. */
  spare(): number {
    return this.#core.spare();
  }

  /** For the producer only: raises the overdraft, and so `capacity`, by `count`. */
  grant(count: number): void {
    const left = this.#core.limit - this.capacity;
    this.#core.grant(checkInteger("grant within maxCapacity", "count", count, 0, left));
  }
}
