// Counters and tags that start just under the points where they wrap.

import { assert, assertEquals } from "@std/assert";
import { codecs, SharedChannel } from "../../mod.ts";
import { open } from "../../src/channel/handle.ts";
import { wordOf } from "../../src/transports/spsc/counts.ts";
import { drain, range, testEach } from "../support/channels.ts";
import { ageQueue, WRAP_POINTS } from "../support/wrap.ts";

function age(handle, point) {
  const { transport } = open(handle);
  if (transport.queue) return ageQueue(transport.queue, point);
  if (transport.ring) {
    const { memory, slots } = transport.ring;
    for (let i = 0; i < transport.capacity; i++) memory.store(slots + 2 * i, 0, point - 8);
  } else {
    const { counts } = transport;
    for (const address of [counts.headAddress, counts.tailAddress]) {
      counts.int32[address] = wordOf(point / 8 - 5); // Its word changes sign at 2^28.
    }
  }
}

testEach("order, size, flush and close stay right across a wrap", (create) => {
  for (const point of WRAP_POINTS) {
    for (
      const [capacity, codec] of [[1, codecs.int32], [3, codecs.value()], [44_100, codecs.int32]]
    ) {
      const { handle } = create(capacity, codec);
      age(handle, point);
      const channel = SharedChannel.attach(handle);
      const stride = Math.ceil(capacity * 0.7);
      let [sent, received] = [0, 0];
      while (sent < capacity + 12 * Math.min(stride, 4000)) {
        sent += channel.trySendMany(range(capacity + 1, sent));
        assertEquals([channel.size, sent - received], [capacity, capacity]);
        for (let i = 0; i < stride; i++) assert(channel.tryReceive() === received++);
        assertEquals(channel.size, capacity - stride);
      }
      channel.close();
      assertEquals(channel.drained, sent === received);
      assertEquals(drain(channel).length, sent - received);
      channel.flushSync({ timeout: 0 });
      assert(channel.drained);
    }
  }
});
