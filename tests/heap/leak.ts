// Drops one block unclosed, and closes or sends three, and then has them collected.

import { SharedChannel, SharedHeap } from "../../mod.ts";
import { heapBytes } from "../../support/heap.ts";

const heap = SharedHeap.create({ maxBytes: 2 ** 20 });
const channel = SharedChannel.create({ capacity: 1, heap });
const sleep = () => new Promise((resolve) => setTimeout(resolve, 10));

async function use() {
  heap.tryAllocate(111);
  heap.tryAllocate(222).close();
  const late = [heap.tryAllocate(333), heap.tryAllocate(444)];
  await sleep();
  late[0].close();
  channel.trySend(late[1]);
}

await use();
for (let i = 0; i < 10; i++) heapBytes(), await sleep();
console.log(heap.usage().usedBytes);
