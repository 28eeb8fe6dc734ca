import { SharedChannel } from "../../mod.ts";
import { heapBytes } from "../../support/heap.ts";
import { runtime } from "../../support/runtime.ts";
import { serve } from "../../support/threads.ts";

const sizeOf = (i) => i % 1000 === 0 ? 10_000 : i % 50 === 0 ? 300 : 16;

serve({
  async heapBytes() {
    const bytes = heapBytes();
    if (runtime !== "bun") return bytes;
    // Bun counts the channel's shared buffer too, after some collections and not after others.
    const { heapSize, extraMemorySize } = (await import("bun:jsc")).heapStats();
    return heapSize - extraMemorySize;
  },

  send(handle, count, sender) {
    const channel = SharedChannel.attach(handle);
    const words = new Int32Array(2500);
    const views = Object.fromEntries(
      [16, 300, 10_000].map((size) => [size, new Uint8Array(words.buffer, 0, size)]),
    );
    for (let i = 0; i < count; i++) {
      words[0] = i * 2 + sender;
      words[sizeOf(i) / 4 - 1] = i;
      channel.sendSync(views[sizeOf(i)]);
    }
  },

  receive(handle, count) {
    const channel = SharedChannel.attach(handle);
    const int = (bytes, at) =>
      bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16 | bytes[at + 3] << 24;
    const last = [-1, -1];
    let sum = 0;
    for (let n = 0; n < count; n++) {
      const bytes = channel.receiveSync();
      const [sender, i] = [int(bytes, 0) & 1, int(bytes, 0) >> 1];
      if (i <= last[sender] || bytes.length !== sizeOf(i) || int(bytes, bytes.length - 4) !== i) {
        throw new Error(`${sender}:${i} is torn or out of order`);
      }
      sum += last[sender] = i;
    }
    return sum;
  },
});
