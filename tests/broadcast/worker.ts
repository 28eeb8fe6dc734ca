import { SharedBroadcast, Subscription } from "../../mod.ts";
import { serve } from "../../support/threads.ts";
import { MIXED_SIZES, sizeFor, stamp, unstamp } from "../support/messages.ts";

serve({
  send(handle, sender, count) {
    const broadcast = SharedBroadcast.attach(handle);
    for (let i = 0; i < count; i++) {
      broadcast.sendSync(stamp(sender, i, sizeFor(MIXED_SIZES, sender, i)));
    }
  },
  /** Returns `[position, sender, sequence]` for each message, the position by the count of missed. */
  async collect(handle, awaits) {
    const subscription = Subscription.attach(handle);
    const got = [];
    const note = (message) => {
      const view = new DataView(message.buffer);
      unstamp(message, MIXED_SIZES);
      got.push([got.length + subscription.missed, view.getInt32(0), view.getInt32(4)]);
    };
    if (awaits) { for await (const message of subscription) note(message); }
    else for (const message of subscription) note(message);
    return got;
  },
  /** Returns the sum of the first bytes. */
  sumBlocks(handle) {
    let sum = 0;
    for (const { n, block } of Subscription.attach(handle)) {
      if (block.bytes.some((byte) => byte !== n % 251)) throw new Error(`Block ${n} is another's`);
      sum += n;
      block.close();
    }
    return sum;
  },
  crash() {
    setTimeout(() => {
      throw new Error("out of cheese");
    });
  },
});
