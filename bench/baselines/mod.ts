/** The lock baselines, with the interface of the library's queues. */

import {
  type Blueprint,
  find,
  place,
  type Placed,
  type QueueHandle,
  type QueueOptions,
} from "../../src/queues/front/placement.ts";
import { SharedQueue } from "../../src/queues/front/base.ts";
import type { WordQueue } from "../../src/queues/contract.ts";
import { OneLock } from "./one_lock.ts";
import { TwoLock } from "./two_lock.ts";

export interface QueueClass {
  create(options: QueueOptions): SharedQueue;
  attach(handle: QueueHandle): SharedQueue;
}

function queueClass(blueprint: Blueprint<string, WordQueue>): QueueClass {
  return class extends SharedQueue {
    constructor(placed: Placed<string, WordQueue>) {
      super(placed);
    }

    static create(options: QueueOptions): SharedQueue {
      return new this(place(blueprint, options));
    }

    static attach(handle: QueueHandle): SharedQueue {
      return new this(find(blueprint, handle));
    }
  };
}

export const OneLockQueue: QueueClass = queueClass({
  kind: "OneLockQueue",
  linked: false,
  build: (layout, capacity) => new OneLock(layout, capacity),
});

export const TwoLockQueue: QueueClass = queueClass({
  kind: "TwoLockQueue",
  linked: true,
  build: (layout, capacity, pool) => new TwoLock(layout, capacity, pool),
});
