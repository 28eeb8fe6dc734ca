/** The task of Fober, Orlarey and Letz: take six items from a shared queue, and put them back. */

import { FoberQueue, MichaelScottQueue, type QueueHandle, ShannQueue } from "../../mod.ts";
import { OneLockQueue, type QueueClass, TwoLockQueue } from "../baselines/mod.ts";

export const ITEMS_PER_ROUND = 6;

export const QUEUES = {
  "Fober": FoberQueue,
  "Michael–Scott": MichaelScottQueue,
  "Shann": ShannQueue,
  "two locks": TwoLockQueue,
  "one lock": OneLockQueue,
} as Record<string, QueueClass>;

/** The queue holds six items for each thread, so no call may fail. */
export function openTask(name: string, handle: QueueHandle): (rounds: number) => void {
  const queue = QUEUES[name].attach(handle);
  const held = new Int32Array(ITEMS_PER_ROUND);
  const [take, put] = queue instanceof FoberQueue
    ? [() => queue.tryDequeueCell(), (cell: number) => queue.tryEnqueueCell(cell)]
    : [() => queue.tryDequeue(), (word: number) => queue.tryEnqueue(word)];
  return (rounds) => {
    for (let round = 0; round < rounds; round++) {
      for (let i = 0; i < ITEMS_PER_ROUND; i++) {
        const item = take();
        if (item === undefined) throw new Error(`${name} was empty`);
        held[i] = item;
      }
      for (let i = 0; i < ITEMS_PER_ROUND; i++) {
        if (!put(held[i])) throw new Error(`${name} was full`);
      }
    }
  };
}
