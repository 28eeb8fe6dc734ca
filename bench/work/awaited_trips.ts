/** Awaited round trips from the main thread, by each way that there is to make one. */

import { SharedChannel } from "../../mod.ts";
import type { Port } from "../../support/threads.ts";
import type { Settings } from "../context.ts";
import { type Runner, startThreads, stopThreads, timed, workerFile } from "../harness.ts";
import { openOwn } from "./pools.ts";
import { type Ask, askInTurn, askPort, small } from "./requests.ts";

/** Its value is the mean time of a request, in microseconds. */
export function askRunner(ask: Ask, stop: () => Promise<unknown>): Runner<number> {
  const run = async (count: number): Promise<void> => {
    for (let id = 0; id < count; id++) {
      if (small.idOf(await ask(id)) !== id) throw new Error(`Request ${id} got another's reply`);
    }
  };
  // On two cores, the compiler's threads leave both ends one to share until they have done.
  return { ...timed(run, stop), step: 100, warmUp: 8 };
}

export async function portRunner(style: typeof askRunner = askRunner): Promise<Runner<number>> {
  const threads = await startThreads(1);
  const { port1, port2 } = new MessageChannel();
  await threads[0].call("answerPort", port2 as Port);
  return style(askPort(port1 as Port), () => (port1.close(), stopThreads(threads)));
}

export async function channelRunner(
  style: typeof askInTurn,
  { algorithm, capacity }: Settings,
  wakeMs: number = 0,
): Promise<Runner<number>> {
  const threads = await startThreads(1);
  if (wakeMs > 0) await threads[0].call("slowWakeUps", wakeMs);
  const [requests, replies] = [0, 1].map(() => SharedChannel.create({ capacity, algorithm }));
  const answered = threads[0].call("answerChannel", requests.handle, replies.handle);
  return askRunner(style(requests, replies), async () => {
    requests.close();
    await answered;
    replies.close();
    await stopThreads(threads);
  });
}

async function poolRunner(_: Settings, wakeMs: number): Promise<Runner<number>> {
  const pool = openOwn(workerFile("pool_worker"), 1);
  if (wakeMs > 0) await pool.slowWakeUps(wakeMs);
  return askRunner((id) => pool.answer(small.make(id)), pool.stop);
}

/** `wakeMs` makes the library's worker wake that much later from `Atomics`. */
type Open = (settings: Settings, wakeMs: number) => Promise<Runner<number>>;

/** By contender. The first is the peer. */
export const TRIPS: Readonly<Record<string, Open>> = {
  "postMessage": () => portRunner(),
  "two channels": (settings, wakeMs) => channelRunner(askInTurn, settings, wakeMs),
  "WorkerPool": poolRunner,
};
