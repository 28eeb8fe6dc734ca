/**
 * Streams from one worker to another. With a size, it prints by how many MB values of that size have
 * raised the peak of resident memory, and the microseconds for each. Without one, it prints that peak.
 */

import process from "node:process";
import { SharedChannel } from "../mod.ts";
import { startThreads, stopThreads } from "./harness.ts";

const SMALL_OBJECTS = 3_000_000;
const LONG_BYTES = 500_000;
const VALUES = 12;

const threads = await startThreads(2);
const inEach = (call: (thread: typeof threads[0]) => Promise<unknown>): Promise<unknown> =>
  Promise.all(threads.map(call));

/** Returns the microseconds for a message. */
async function stream(count: number): Promise<number> {
  const started = performance.now();
  await Promise.all([threads[0].call("sendToEnd", count), threads[1].call("receiveAtEnd", count)]);
  return 1000 * (performance.now() - started) / count;
}

function openValues({ handle }: SharedChannel<unknown>, size: number): Promise<unknown> {
  const taken = new Int32Array(new SharedArrayBuffer(4));
  return inEach((thread) => thread.call("openValues", handle, "bytes", size, taken));
}

// The system's own figure for the peak starts at the parent's.
let peak = 0;
const peakMb = (): number => peak = Math.max(peak, process.memoryUsage.rss() / 1e6);
const sampler = setInterval(peakMb, 2);

if (process.argv[2] === undefined) {
  const [channel, ...idle] = Array.from(
    { length: 10 },
    () => SharedChannel.create({ capacity: 1024 }),
  );
  await inEach((thread) => thread.call("keep", idle.map(({ handle }) => handle)));
  await openValues(channel, LONG_BYTES);
  await stream(1);
  await inEach((thread) => thread.call("openObjects", channel.handle));
  await stream(SMALL_OBJECTS);
  console.log(JSON.stringify([peakMb(), 0]));
} else {
  const size = Number(process.argv[2]);
  const before = peakMb();
  await openValues(SharedChannel.create({ capacity: 2, maxMessageBytes: size + 64 }), size);
  await stream(VALUES);
  const micros = await stream(VALUES);
  console.log(JSON.stringify([peakMb() - before, micros]));
}
clearInterval(sampler);
await stopThreads(threads);
