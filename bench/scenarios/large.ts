/** Large values through a default channel, as copies and as blocks. */

import { execFileSync } from "node:child_process";
import { type Pipeline, withBlocks, withPostMessage } from "../../examples/frames/pipelines.ts";
import { SharedChannel, SharedHeap } from "../../mod.ts";
import type { Port } from "../../support/threads.ts";
import type { Context } from "../context.ts";
import {
  type BenchThread,
  compareTimes,
  type Runner,
  startThreads,
  stopThreads,
  summarize,
  timed,
  workerFile,
} from "../harness.ts";
import type { Kind } from "../work/large.ts";
import { commandOf } from "../work/processes.ts";
import { bytesLabel } from "./flows.ts";

const [KIB, MIB] = [2 ** 10, 2 ** 20];
const CAPACITY = 1024;
const PROCESS_MS = 120_000;

const VALUES: [Kind, size: number, label: string][] = [
  ["bytes", 16 * KIB, "16 KiB of bytes"],
  ["bytes", 128 * KIB, "128 KiB of bytes"],
  ["bytes", MIB, "1 MiB of bytes"],
  ["floats", 128 * KIB, "128 KiB of floats"],
  ["ascii", 64 * KIB, "64 KiB of ASCII"],
  ["ascii", MIB, "1 MiB of ASCII"],
  ["wide", 64 * KIB, "65,536 other characters"],
];

/** A sender and a receiver, whose ends `open` makes. */
async function streamRunner(
  open: (thread: BenchThread, side: number) => Promise<unknown>,
): Promise<Runner<number>> {
  const threads = await startThreads(2);
  await Promise.all(threads.map(open));
  const run = (count: number): Promise<unknown> =>
    Promise.all([threads[0].call("sendToEnd", count), threads[1].call("receiveAtEnd", count)]);
  return { ...timed(run, () => stopThreads(threads)), warmUp: 3 };
}

function valueRunner(links: unknown[], kind: Kind, size: number): Promise<Runner<number>> {
  const taken = new Int32Array(new SharedArrayBuffer(4));
  return streamRunner((thread, side) =>
    thread.call("openValues", links[side] as Port, kind, size, taken)
  );
}

export async function large(context: Context): Promise<void> {
  for (const [kind, size, label] of VALUES) {
    const { port1, port2 } = new MessageChannel();
    const { handle } = SharedChannel.create({ capacity: CAPACITY, maxMessageBytes: 2 * MIB });
    await compareTimes(context, label, {
      "postMessage": await valueRunner([port1, port2], kind, size),
      "a channel": await valueRunner([handle, handle], kind, size),
    });
  }
}

function blockRunner(size: number, touches: boolean): Promise<Runner<number>> {
  const heap = SharedHeap.create({ maxBytes: 1024 * MIB });
  const { handle } = SharedChannel.create({ capacity: CAPACITY, heap });
  return streamRunner((thread) => thread.call("openBlocks", handle, size, touches));
}

async function frameRunner(open: (worker: URL) => Promise<Pipeline>): Promise<Runner<number>> {
  const { run, stop } = await open(workerFile("frames_worker"));
  return { ...timed(run, stop), step: 100, warmUp: 6 };
}

export async function blocks(context: Context): Promise<void> {
  const { handle } = SharedChannel.create({ capacity: CAPACITY });
  await compareTimes(context, "allocate, send, receive, close", {
    "a small object": await streamRunner((thread) => thread.call("openObjects", handle)),
    "a block of 2 KiB": await blockRunner(2 * KIB, false),
    "a block of 4 MiB": await blockRunner(4 * MIB, false),
    "2 KiB, with a view at each end": await blockRunner(2 * KIB, true),
  });
  await compareTimes(context, "a 1080p frame through three stages", {
    "postMessage, transferred": await frameRunner(withPostMessage),
    "blocks": await frameRunner(withBlocks),
  });
}

/** Each run is a process of its own, since resident memory does not come down again. */
function inProcesses({ settings, progress }: Context, work: string, ...args: string[]): number[][] {
  progress(work);
  const command = commandOf("memory_process", ...args);
  const runs = Array.from(
    { length: Math.min(settings.repeats, 3) },
    (): number[] => JSON.parse(execFileSync(...command, { encoding: "utf8", timeout: PROCESS_MS })),
  );
  return [0, 1].map((column) => runs.map((run) => run[column]));
}

export function memory(context: Context): Promise<void> {
  const work = "3 million small objects, beside nine idle channels";
  const [peaks] = inProcesses(context, work);
  context.report([{ work, contender: "at its peak", unit: "MB", ...summarize(peaks) }]);
  const bySize = [MIB, 10 * MIB, 100 * MIB].map((size) => {
    const contender = `values of ${bytesLabel(size)}`;
    return { contender, mib: size / MIB, runs: inProcesses(context, contender, String(size)) };
  });
  const columns = [["more memory, for each MiB of a value", "MB"], ["time for each MiB", "µs"]];
  for (const [column, [work, unit]] of columns.entries()) {
    context.report(bySize.map(({ contender, mib, runs }) => ({
      work,
      contender,
      unit,
      ...summarize(runs[column].map((figure) => figure / mib)),
    })));
  }
  return Promise.resolve();
}
