import { SharedChannel, SharedHeap } from "../../mod.ts";
import { serve } from "../../support/threads.ts";

const kept = [];

serve({
  /** Adds one to each byte of each block, and sends it on. */
  increment(from, to) {
    const output = SharedChannel.attach(to);
    for (const { n, block } of SharedChannel.attach(from)) {
      block.bytes.set(block.bytes.map((byte) => byte + 1));
      output.sendSync({ n, block });
    }
    output.close();
  },
  /** Holds one block from before it has the lease, a new one, and one that waits to be sent. */
  hoard(lease, from) {
    const channel = SharedChannel.attach(from);
    kept.push(channel.receiveSync());
    const heap = SharedHeap.attach(lease);
    kept.push(heap.tryAllocate(100));
    channel.trySend("full");
    channel.send(channel.heap.tryAllocate(100)).catch(() => {});
  },
  allocate: (handle, length) => SharedHeap.attach(handle).allocateSync(length).close(),
});
