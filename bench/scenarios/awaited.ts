/** The async forms on the main thread: requests and their replies, and a stream. */

import type { Context } from "../context.ts";
import { interleave, type Runner, timeRows } from "../harness.ts";
import { channelRunner, portRunner } from "../work/awaited_trips.ts";
import { askInTurn, askThroughLoop } from "../work/requests.ts";
import { compare, flowOf, flowRunner } from "./flows.ts";

const STYLES = { "send, then receive": askInTurn, "a loop settles the callers": askThroughLoop };

/** Its value is the longest that a timer of 1 ms was late during a run, in milliseconds. */
function withTimer(runner: Runner<unknown>): Runner<number> {
  return {
    ...runner,
    async run(count): Promise<{ ms: number; value: number }> {
      let [last, longest] = [performance.now(), 0];
      const tick = (): void => {
        longest = Math.max(longest, -last + (last = performance.now()));
      };
      const timer = setInterval(tick, 1);
      const { ms } = await runner.run(count).finally(() => clearInterval(timer));
      tick();
      return { ms, value: Math.max(0, longest - 1) };
    },
  };
}

export async function awaited(context: Context): Promise<void> {
  const { settings } = context;
  const { algorithm = "mpmc", capacity } = settings;
  context.progress("awaited round trips");
  const runners = [await portRunner()];
  for (const style of Object.values(STYLES)) {
    runners.push(await channelRunner(style, settings));
  }
  context.report(timeRows(
    "awaited round trip",
    "µs",
    ["postMessage", ...Object.keys(STYLES)],
    await interleave(runners, settings),
  ));

  const stream = { payload: "small", codec: "value", toMain: true } as const;
  await compare(context, "small objects to the main thread", stream, [
    { via: "postMessage" },
    { via: algorithm, label: "for await" },
    { via: algorithm, label: "receiveSync", mainBlocks: true },
  ]);
  const streams: Runner<number>[] = [];
  for (const via of ["postMessage", algorithm] as const) {
    streams.push(withTimer(await flowRunner(flowOf(capacity, { ...stream, via }))));
  }
  context.report(timeRows(
    "a 1 ms timer meanwhile, at its latest",
    "ms",
    ["postMessage", "for await"],
    await interleave(streams, settings),
  ));
}
