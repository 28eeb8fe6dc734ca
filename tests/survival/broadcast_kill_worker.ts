import { SharedBroadcast, SharedHeap, Subscription } from "../../mod.ts";
import { runtime } from "../../support/runtime.ts";
import { serve } from "../../support/threads.ts";
import { checkMessage, messageOf } from "./broadcast_messages.ts";
import { dieWhenDoomed } from "./doom.ts";

serve({
  /** Sends and reads for ever. It reads whenever it cannot send, since it may be what holds senders back. */
  victim(heapHandle, subscriptionHandle, ledger, id) {
    const heap = SharedHeap.attach(heapHandle);
    const broadcast = SharedBroadcast.attach(subscriptionHandle.broadcast);
    const subscription = Subscription.attach(subscriptionHandle);
    const last = new Map();
    if (runtime === "deno") dieWhenDoomed(ledger, id);
    for (let n = 0;;) {
      const message = messageOf(heap, id, n);
      if (broadcast.trySend(message)) Atomics.store(ledger.rounds, id, ++n);
      else message.block?.close();
      for (let got, i = 0; i < 8 && (got = subscription.tryReceive()); i++) {
        checkMessage(got, last, subscription.missed === 0);
      }
    }
  },
});
