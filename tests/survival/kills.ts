/**
 * Kills busy workers on one default channel, while one sender and one receiver live on.
 *
 * The ledger counts each message's deliveries, and each sender's completed sends. It also shows
 * which receivers died between asking for a message and recording it: only those may lose one.
 */

import { assert, assertEquals } from "@std/assert";
import { codecs, SharedChannel } from "../../mod.ts";
import { runtime } from "../../support/runtime.ts";
import { Thread } from "../../support/threads.ts";
import { drain, range } from "../support/channels.ts";
import { MIXED_SIZES, stamp } from "../support/messages.ts";
import { seededRandom, sleep, until } from "../support/test.ts";

const WORKER = new URL("./kill_worker.ts", import.meta.url);
const CAPACITY = 64;
const LARGEST = 2 ** 20;
const AT_ONCE = 4;
const VICTIM_MESSAGES = 2 ** 14;
const SURVIVOR_MESSAGES = 2 ** 25;

const shared = (type, length) => new type(new SharedArrayBuffer(length * type.BYTES_PER_ELEMENT));

/** Resolves when the worker has really stopped, which only Node's `terminate` waits for. */
async function kill(victim, hasStoppedItself) {
  if (runtime === "deno") await until(hasStoppedItself);
  const closed = runtime === "bun" &&
    new Promise((resolve) => victim.worker.addEventListener("close", resolve));
  await Promise.all([victim.terminate(), closed]);
}

export async function killWorkers(kills, seed) {
  const random = seededRandom(seed);
  const channel = SharedChannel.create({ capacity: CAPACITY, codec: codecs.bytes });
  const survivor = kills;
  const ledger = {
    stride: VICTIM_MESSAGES,
    deliveries: shared(Uint8Array, kills * VICTIM_MESSAGES + SURVIVOR_MESSAGES),
    sent: shared(Int32Array, kills + 1),
    asking: shared(Int32Array, kills + 1),
    started: shared(Int32Array, kills + 1),
    doomed: shared(Int32Array, kills + 1),
    stopped: shared(Int32Array, kills),
    faults: shared(Int32Array, 1),
    // Every fourth sender sends the largest messages only, and so dies with one half written.
    sizes: range(kills + 1).map((id) => id % 8 === 2 && id < kills ? [LARGEST] : MIXED_SIZES),
  };
  const threads = await Promise.all([Thread.start(WORKER), Thread.start(WORKER)]);
  try {
    const sending = threads[0].call(
      "send",
      channel.handle,
      ledger,
      survivor,
      SURVIVOR_MESSAGES,
      0.2,
    );
    const receiving = threads[1].call("receive", channel.handle, ledger, survivor);
    let next = 0;
    await Promise.all(
      range(AT_ONCE).map(async () => {
        for (let id; (id = next++) < kills;) {
          const victim = await Thread.start(WORKER);
          victim.call("victim", channel.handle, ledger, id, VICTIM_MESSAGES).catch(() =>
            Atomics.add(ledger.faults, 0, 1)
          );
          await until(() => Atomics.load(ledger.started, id));
          await sleep(random() * 8);
          Atomics.store(ledger.doomed, id, 1 + Math.floor(random() * 200));
          await kill(victim, () => Atomics.load(ledger.stopped, id));
        }
      }),
    );
    Atomics.store(ledger.doomed, survivor, 1);
    await sending;
    await channel.flush();
    await channel.send(new Uint8Array(0)); // Tells the surviving receiver to stop.
    await receiving;
  } finally {
    await Promise.all(threads.map((thread) => thread.terminate()));
  }

  let [delivered, missing] = [0, 0];
  for (let id = 0; id <= kills; id++) {
    const counts = ledger.deliveries.subarray(
      id * VICTIM_MESSAGES,
      id < kills ? (id + 1) * VICTIM_MESSAGES : undefined,
    );
    // The send that was under way at the death may or may not have taken effect.
    assert(
      counts.every((count, i) => count <= (i <= ledger.sent[id] ? 1 : 0)),
      `sender ${id}: a message is doubled or invented`,
    );
    for (const count of counts.subarray(0, ledger.sent[id])) count === 0 ? missing++ : delivered++;
  }
  const interrupted = ledger.asking.subarray(0, kills).reduce((sum, flag) => sum + flag, 0);
  assertEquals(ledger.faults[0], 0, "victims saw torn or reordered messages");
  assert(
    missing <= interrupted,
    `${missing} messages are missing, ${interrupted} receivers died in a receive`,
  );

  const { heldBytes } = channel.memoryUsage();
  const small = range(CAPACITY + 1).map((i) => stamp(0, i, 100));
  assertEquals([channel.trySendMany(small), drain(channel)], [CAPACITY, small.slice(0, CAPACITY)]);
  const largest = range(4).map((i) => stamp(0, i, LARGEST));
  assertEquals([channel.trySendMany(largest), drain(channel)], [4, largest]);
  return { delivered, missing, heldBytes };
}
