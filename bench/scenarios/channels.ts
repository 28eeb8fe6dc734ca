/** What a channel itself costs: one for each request, and the memory of a default one. */

import { ALGORITHM_NAMES } from "../../src/transports/algorithms.ts";
import type { Context } from "../context.ts";
import {
  interleave,
  inThread,
  type Runner,
  startThreads,
  stopThreads,
  summarize,
} from "../harness.ts";
import type { Requester } from "../work/channel_costs.ts";

async function requestRunner(via: Requester): Promise<Runner<number>> {
  const threads = await startThreads(1);
  return {
    step: 10,
    async run(count): Promise<{ ms: number; value: number }> {
      const ms = await threads[0].call("requestCost", via, count);
      return { ms, value: 1000 * ms / count };
    },
    stop: () => stopThreads(threads),
  };
}

export async function channels(context: Context): Promise<void> {
  const { algorithm = "mpmc" } = context.settings;
  context.progress("memory");
  const usage = await inThread((thread) => thread.call("footprint", algorithm));
  const sizes = { resident: usage.residentBytes, reserved: [usage.reservedBytes] };
  context.report(
    Object.entries(sizes).map(([contender, bytes]) => ({
      work: `${algorithm}, capacity 1,024, after 100,000 small objects`,
      contender,
      unit: "MiB",
      ...summarize(bytes.map((each) => each / 2 ** 20)),
    })),
  );

  const work = "make one, pass a message, drop it";
  context.progress(work);
  const contenders: Requester[] = [
    "MessageChannel",
    ...context.settings.algorithm ? [algorithm] : ALGORITHM_NAMES,
  ];
  const runners = await Promise.all(contenders.map(requestRunner));
  const [peer, ...ours] = (await interleave(runners, context.settings))
    .map((times, i) => ({ work, contender: contenders[i], unit: "µs", ...summarize(times) }));
  context.report([
    peer,
    ...ours.map((row) => ({ ...row, ratio: peer.median / row.median, versus: peer.contender })),
  ]);
}
