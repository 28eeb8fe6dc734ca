/** Round trips between two workers, on all cores or pinned to one. */

import { type Algorithm, codecs, SharedChannel } from "../../mod.ts";
import type { Context } from "../context.ts";
import { interleave, type Runner, startThreads, stopThreads, summarize } from "../harness.ts";
import { NEEDS_TASKSET, onOneCore } from "../work/processes.ts";
import type { Line } from "../work/round_trip.ts";
import { compare } from "./flows.ts";

const WORDS = "wait and notify";

function linesOf(via: string, capacity: number): Line[] {
  if (via === "postMessage") {
    const { port1, port2 } = new MessageChannel();
    return [port1, port2] as unknown as Line[];
  }
  const create = (): SharedChannel<number> =>
    SharedChannel.create({ capacity, codec: codecs.int32, algorithm: via as Algorithm });
  const line: Line = via === WORDS
    ? new Int32Array(new SharedArrayBuffer(256))
    : [create().handle, create().handle];
  return [line, line];
}

async function tripRunner(via: string, capacity: number): Promise<Runner<Float64Array>> {
  const threads = await startThreads(2);
  for (const [side, line] of linesOf(via, capacity).entries()) {
    await threads[side].call("openLine", line, side);
  }
  return {
    step: 100,
    async run(count): Promise<{ ms: number; value: Float64Array }> {
      const started = performance.now();
      const [value] = await Promise.all([
        threads[0].call("ask", count),
        threads[1].call("answer", count),
      ]);
      return { ms: performance.now() - started, value };
    },
    stop: () => stopThreads(threads),
  };
}

async function roundTrips(context: Context, peers: string[], charted?: boolean): Promise<void> {
  const { algorithm, capacity } = context.settings;
  const contenders = [...peers, ...algorithm ? [algorithm] : ["spsc", "mpmc"]];
  context.progress("round trip");
  const runners: Runner<Float64Array>[] = [];
  for (const via of contenders) runners.push(await tripRunner(via, capacity));
  const runs = await interleave(runners, context.settings);
  for (const percentile of [50, 99]) {
    const figures = runs.map((repeats) =>
      summarize(repeats.map((times) => times[Math.floor(times.length * percentile / 100)]))
    );
    context.report(figures.map((figure, i) => ({
      work: `round trip, p${percentile}`,
      contender: contenders[i],
      unit: "µs",
      ...figure,
      ...i > 0 && { ratio: figures[0].median / figure.median, versus: peers[0] },
      ...i >= peers.length && percentile === 50 && { charted },
    })));
  }
}

export function latency(context: Context): Promise<void> {
  return roundTrips(context, ["postMessage", WORDS], true);
}

export async function pinned(context: Context): Promise<void> {
  const ran = await onOneCore(async () => {
    await roundTrips(context, [WORDS, "postMessage"]);
    const { algorithm } = context.settings;
    await compare(context, "64 bytes", {}, [
      { via: "postMessage" },
      ...(algorithm ? [algorithm] : ["spsc", "mpmc"] as const).map((via) => ({
        via,
        codec: "pooledBytes" as const,
      })),
    ]);
  });
  if (!ran) context.skip("pinned", NEEDS_TASKSET);
}
