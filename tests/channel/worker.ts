import { ChannelClosedError, codecs, selectSync, SharedChannel } from "../../mod.ts";
import { onMessage, serve } from "../../support/threads.ts";
import { sizeFor, stamp, unstamp } from "../support/messages.ts";
import process from "node:process";

const attach = SharedChannel.attach;

/** With `sizes` a message is stamped bytes, and without it `{ sequence, sender }` in an int32. */
const make = (sizes, sender, i) =>
  sizes ? stamp(sender, i, sizeFor(sizes, sender, i)) : i * 8 + sender;
const read = (sizes, message) => sizes ? unstamp(message, sizes) : [message & 7, message >> 3];

serve({
  /**
   * Uses each send form in turn, after raising `begun` if it is given. Returns how many were accepted
   * before the end or a close.
   */
  async produce(handle, sender, count, sizes, begun = undefined) {
    const channel = attach(handle);
    if (begun) Atomics.store(begun, 0, 1);
    let sent = 0;
    try {
      for (let turn = 0; sent < count; turn++) {
        const batch = [sent, sent + 1, sent + 2].filter((i) => i < count);
        const values = batch.slice(0, turn % 8 < 2 ? 3 : 1).map((i) => make(sizes, sender, i));
        if (turn % 8 === 0) channel.sendManySync(values);
        else if (turn % 8 === 1) await channel.sendMany(values);
        else if (turn % 8 === 2) await channel.send(values[0]);
        else channel.sendSync(values[0]);
        sent += values.length;
      }
    } catch (error) {
      if (!(error instanceof ChannelClosedError)) throw error;
      sent += error.sent ?? 0;
    }
    channel.detach();
    return sent;
  },

  /** Uses each receive form in turn, until the channel is drained. */
  async consume(handle, sizes) {
    const channel = attach(handle);
    const received = [];
    const batch = new Array(3);
    try {
      for (let turn = 0;; turn++) {
        let count = 1;
        if (turn % 8 === 0) count = channel.receiveManySync(batch);
        else if (turn % 8 === 1) count = await channel.receiveMany(batch);
        else batch[0] = turn % 8 === 2 ? await channel.receive() : channel.receiveSync();
        for (let i = 0; i < count; i++) received.push(read(sizes, batch[i]));
      }
    } catch (error) {
      if (!(error instanceof ChannelClosedError)) throw error;
    }
    return received;
  },

  force(handle, sender, count, sizes) {
    const channel = attach(handle);
    for (let i = 0; i < count; i++) channel.forceSend(make(sizes, sender, i));
  },

  /** Calls one method, after raising `entered` if it is given. */
  invoke(handle, method, args = [], entered = undefined) {
    const channel = attach(handle);
    if (entered) Atomics.store(entered, 0, 1);
    return channel[method](...args);
  },

  selectAll(handles) {
    const channels = handles.map((handle) => attach(handle));
    const received = [];
    try {
      for (;;) received.push(selectSync(channels));
    } catch (error) {
      if (!(error instanceof ChannelClosedError)) throw error;
    }
    return received.map(({ index, value }) => [index, value >> 3]);
  },

  createChannel: () => SharedChannel.create({ capacity: 2, codec: codecs.int32 }).handle,

  handleFromPort: (port) =>
    new Promise((resolve) => onMessage(port, (handle) => resolve(attach(handle).receiveSync()))),

  crash() {
    setTimeout(() => {
      throw new Error("out of cheese");
    });
  },

  sendAndExit(handle, value) {
    attach(handle).sendSync(value);
    if (globalThis.close) globalThis.close();
    else process.exit(3);
  },
});
