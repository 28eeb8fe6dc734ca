import { SharedChannel } from "../../mod.ts";
import { runtime } from "../../support/runtime.ts";
import { serve } from "../../support/threads.ts";
import { sizeFor, stamp, unstamp } from "../support/messages.ts";
import { dieWhenDoomed } from "./doom.ts";

const nap = new Int32Array(new SharedArrayBuffer(4));

/** `started` counts a worker's calls, so that the owner can tell when it is at work. */
function send(handle, ledger, id, count, pauseMs = 0) {
  const channel = SharedChannel.attach(handle);
  const sizes = ledger.sizes[id];
  for (let i = 0; i < count && !(pauseMs && Atomics.load(ledger.doomed, id)); i++) {
    const message = stamp(id, i, sizeFor(sizes, id, i));
    Atomics.add(ledger.started, id, 1);
    channel.sendSync(message);
    Atomics.store(ledger.sent, id, i + 1);
    if (pauseMs) Atomics.wait(nap, 0, 0, pauseMs);
  }
}

function receive(handle, ledger, id) {
  const channel = SharedChannel.attach(handle);
  const last = new Int32Array(ledger.sent.length).fill(-1);
  for (;;) {
    Atomics.add(ledger.started, id, 1);
    Atomics.store(ledger.asking, id, 1);
    const message = channel.receiveSync();
    if (message.length === 0) return;
    const view = new DataView(message.buffer);
    const [sender, sequence] = [view.getInt32(0), view.getInt32(4)];
    Atomics.add(ledger.deliveries, sender * ledger.stride + sequence, 1);
    Atomics.store(ledger.asking, id, 0);
    unstamp(message, ledger.sizes[sender]);
    if (sequence <= last[sender]) throw new Error(`${sender}:${sequence} is out of order`);
    last[sender] = sequence;
  }
}

serve({
  send,
  receive,
  victim(handle, ledger, id, count) {
    if (runtime === "deno") dieWhenDoomed(ledger, id);
    try {
      if (id % 2 === 0) send(handle, ledger, id, count);
      else receive(handle, ledger, id);
    } finally {
      Atomics.store(ledger.stopped, id, 1);
    }
  },
});
