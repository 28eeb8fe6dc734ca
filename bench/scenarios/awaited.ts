/** The async forms on the main thread: requests and their replies, and a stream. */

import { type Algorithm, SharedChannel } from "../../mod.ts";
import type { Port } from "../../support/threads.ts";
import type { Context } from "../context.ts";
import { interleave, type Runner, startThreads, stopThreads, timeRows } from "../harness.ts";
import { type Ask, askInTurn, askPort, askThroughLoop, small } from "../work/requests.ts";
import { compare, flowOf, flowRunner } from "./flows.ts";

const STYLES = { "send, then receive": askInTurn, "a loop settles the callers": askThroughLoop };

/** Its value is the mean time of a request, in microseconds. */
export function askRunner(ask: Ask, stop: () => Promise<unknown>): Runner<number> {
  return {
    step: 100,
    // On two cores, the compiler's threads leave both ends one to share until they have done.
    warmUp: 8,
    async run(count): Promise<{ ms: number; value: number }> {
      const started = performance.now();
      for (let id = 0; id < count; id++) {
        if (small.idOf(await ask(id)) !== id) throw new Error(`Request ${id} got another's reply`);
      }
      const ms = performance.now() - started;
      return { ms, value: 1000 * ms / count };
    },
    stop,
  };
}

export async function portRunner(style: typeof askRunner = askRunner): Promise<Runner<number>> {
  const threads = await startThreads(1);
  const { port1, port2 } = new MessageChannel();
  await threads[0].call("answerPort", port2 as Port);
  return style(askPort(port1 as Port), () => (port1.close(), stopThreads(threads)));
}

async function channelRunner(
  style: typeof askInTurn,
  algorithm: Algorithm,
  capacity: number,
): Promise<Runner<number>> {
  const threads = await startThreads(1);
  const [requests, replies] = [0, 1].map(() => SharedChannel.create({ capacity, algorithm }));
  const answered = threads[0].call("answerChannel", requests.handle, replies.handle);
  return askRunner(style(requests, replies), async () => {
    requests.close();
    await answered;
    replies.close();
    await stopThreads(threads);
  });
}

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
    runners.push(await channelRunner(style, algorithm, capacity));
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
