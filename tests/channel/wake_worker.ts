import { ChannelClosedError, select, selectSync, SharedChannel } from "../../mod.ts";
import { serve } from "../../support/threads.ts";

const { attach } = SharedChannel;

/** Makes a task that counts itself in, and then counts what `take` gets until the close. */
const counting = (take) => async (handle, otherHandle, count) => {
  const channels = [attach(handle), attach(otherHandle)];
  const iterator = channels[0][Symbol.asyncIterator]();
  Atomics.add(count, 1, 1);
  try {
    while (!(await take(channels, iterator))?.done) {
      Atomics.add(count, 0, 1);
      Atomics.notify(count, 0);
    }
  } catch (error) {
    if (!(error instanceof ChannelClosedError)) throw error;
  }
};

serve({
  iterate: counting((_, iterator) => iterator.next()),
  receiveSync: counting(([channel]) => channel.receiveSync()),
  receiveMany: counting(([channel]) => channel.receiveMany([0])),
  select: counting((channels) => select(channels)),
  selectSync: counting((channels) => selectSync(channels)),

  /** Waits for a message, but does not get back to its event loop until the gate opens. */
  async waitThenWork(handle, gate) {
    const pending = attach(handle).receive();
    Atomics.add(gate, 1, 1);
    Atomics.wait(gate, 0, 0);
    await pending.catch(() => {});
  },

  /** Only a wake-up ends this wait. It counts itself in when it has been announced. */
  receiveWithoutPolls(handle, gate) {
    const { wait } = Atomics;
    Atomics.wait = (array, index, value) => (Atomics.add(gate, 1, 1), wait(array, index, value));
    return attach(handle).receiveSync();
  },

  receiveOnMany: (handle, count) =>
    Promise.all(Array.from({ length: count }, () => attach(handle).receive())),

  async answerWithoutAwait(jobs, resultsHandle) {
    const results = attach(resultsHandle);
    const sends = [];
    for (const job of attach(jobs)) sends.push(results.send(job));
    await Promise.all(sends);
  },
});
