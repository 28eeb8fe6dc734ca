/** One stream to several readers, and what idle subscriptions cost its sender. */

import process from "node:process";
import { SharedBroadcast, SharedChannel, Subscription } from "../../mod.ts";
import { runtime } from "../../support/runtime.ts";
import type { Context } from "../context.ts";
import {
  compareTimes,
  interleave,
  type Runner,
  startThreads,
  stopThreads,
  summarize,
  timed,
  timeRows,
} from "../harness.ts";
import type { Link } from "../work/broadcasts.ts";
import type { Sample } from "../work/records.ts";

const READERS = [0, 1, 2];
const MEMORY_SENDS = 2_000_000;

/** The first link is the sender's. */
async function fanRunner(links: Link[]): Promise<Runner<number>> {
  const threads = await startThreads(links.length);
  await Promise.all(threads.map((thread, i) => thread.call("openFan", links[i], i === 0)));
  const run = (count: number): Promise<unknown> =>
    Promise.all(threads.map((thread) => thread.call("runFan", count)));
  return { ...timed(run, () => stopThreads(threads)), warmUp: 3 };
}

async function toThreeReaders(context: Context): Promise<void> {
  const { capacity } = context.settings;
  const work = "a small object to three readers";
  const source = SharedBroadcast.create<Sample>({ capacity });
  const channels = READERS.map(() => SharedChannel.create<Sample>({ capacity }).handle);
  const posted = { name: "bench", read: new Int32Array(new SharedArrayBuffer(4 * READERS.length)) };
  const peers: Record<string, Link[]> = {
    "three channels": [{ channels }, ...channels.map((handle) => ({ channels: [handle] }))],
  };
  if (runtime === "deno") {
    context.skip("BroadcastChannel", "it does not run here without dropping messages");
  } else peers.BroadcastChannel = [posted, ...READERS.map((reader) => ({ ...posted, reader }))];
  const ours = [
    { broadcast: source.handle },
    ...READERS.map(() => ({ subscription: source.subscribe({ lossless: true }).handle })),
  ];
  context.progress(work);
  const runners = await Promise.all([ours, ...Object.values(peers)].map(fanRunner));
  const [ourTimes, ...peerTimes] = await interleave(runners, context.settings);
  for (const [i, peer] of Object.keys(peers).entries()) {
    const names = [peer, "a broadcast, lossless"];
    context.report(timeRows(`${work}, beside ${peer}`, "µs", names, [peerTimes[i], ourTimes]));
  }
}

/** With `haveRead`, each subscription has read for a while before it stopped. */
async function idleRunner(
  capacity: number,
  count: number,
  haveRead = false,
): Promise<Runner<number>> {
  const source = SharedBroadcast.create<Sample>({ capacity });
  const subscriptions = Array.from({ length: count }, () => source.subscribe());
  const runner = await fanRunner([{ broadcast: source.handle }]);
  if (haveRead) {
    await runner.run(capacity);
    for (const { handle } of subscriptions) Subscription.attach(handle).receiveSync();
  }
  return runner;
}

export async function broadcast(context: Context): Promise<void> {
  const { capacity, repeats } = context.settings;
  await toThreeReaders(context);
  await compareTimes(context, "a send, by the ordinary subscriptions", {
    "none": await idleRunner(capacity, 0),
    "1 idle": await idleRunner(capacity, 1),
    "100 idle": await idleRunner(capacity, 100),
    "1 that has stopped for good": await idleRunner(capacity, 1, true),
  });
  const work = "2 million more sends, beside the one that has stopped";
  context.progress(work);
  const runner = await idleRunner(capacity, 1, true);
  const growth: number[] = [];
  for (let round = -1; round < repeats; round++) {
    const before = process.memoryUsage().rss;
    await runner.run(MEMORY_SENDS);
    if (round >= 0) growth.push((process.memoryUsage().rss - before) / 1e6);
  }
  await runner.stop();
  context.report([{ work, contender: "more resident memory", unit: "MB", ...summarize(growth) }]);
}
