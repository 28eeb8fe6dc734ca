import { SharedChannel, SharedHeap } from "../../mod.ts";
import { runtime } from "../../support/runtime.ts";
import { serve } from "../../support/threads.ts";
import { seededRandom } from "../support/test.ts";
import { dieWhenDoomed } from "./doom.ts";

/** A block is filled at both ends with a number that follows from its size and its offset. */
const markOf = ({ bytes }) => (bytes.length + bytes.byteOffset / 64) % 251;

function checkMarks(block) {
  const [{ bytes }, mark] = [block, markOf(block)];
  if (bytes[0] !== mark || bytes.at(-1) !== mark) throw new Error("A block has been overwritten");
}

serve({
  /** Allocates, clones, sends, receives and closes for ever, and always holds some blocks. */
  victim(heapHandle, channelHandle, ledger, id, maxBytes) {
    const heap = SharedHeap.attach(heapHandle);
    const channel = SharedChannel.attach(channelHandle);
    const random = seededRandom(id);
    const held = [];
    if (runtime === "deno") dieWhenDoomed(ledger, id);
    for (let round = 0;; round++) {
      const block = heap.allocateSync(Math.ceil(maxBytes ** random()));
      block.bytes[0] = block.bytes[block.byteLength - 1] = markOf(block);
      held.push(block.clone());
      channel.forceSend({ block });
      const message = channel.tryReceive();
      if (message !== undefined) held.push(message.block);
      while (held.length > 8) {
        checkMarks(held[0]);
        held.shift().close();
      }
      ledger.rounds[id] = round;
    }
  },
});
