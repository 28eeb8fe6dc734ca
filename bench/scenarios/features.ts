/** What the pool's options cost, beside a plain call. */

import { type PoolOptions, WorkerPool } from "../../src/pool/mod.ts";
import type { Context } from "../context.ts";
import type { tasks } from "../features_worker.ts";
import { compareTimes, type Runner, summarize, timed, workerFile } from "../harness.ts";
import { answer } from "../peer_worker.ts";
import { askRunner } from "../work/awaited_trips.ts";
import { small } from "../work/requests.ts";
import { inBursts } from "./pool.ts";

const PLAIN = "plain";
const WAITERS = 4000;
const BACKLOG = 100_000;
const TASK_MS = 0.5;

type Pool = WorkerPool<typeof tasks>;

function open(options?: Partial<PoolOptions<{ answer: typeof answer }>>): Pool {
  return WorkerPool.create({ worker: workerFile("features_worker"), size: 1, ...options });
}

function plain(pool: Pool, style: typeof askRunner = askRunner): Runner<number> {
  return style((id) => pool.call.answer(small.make(id)), () => pool.terminate());
}

function withOptions(): Runner<number> {
  let [asked, reported] = [0, 0];
  const pool = open({ context: () => "4bf92f3577b34da6", onSettled: () => reported++ });
  const options = { key: "tenant", priority: "high" } as const;
  return inBursts(1000)(
    (id) => (asked++, pool.run("answer", [small.make(id)], options)),
    async () => {
      await pool.close();
      if (reported !== asked) throw new Error(`${reported} of ${asked} calls were reported`);
    },
  );
}

function ofHost(): Runner<number> {
  const pool = open({ host: { answer } });
  return { ...plain(pool), ...timed(pool.call.askHost, () => pool.terminate()) };
}

async function besideSignals(): Promise<Runner<number>> {
  const pool = open({ concurrency: WAITERS + 1 });
  for (let i = 0; i < WAITERS; i++) pool.call.untilAborted().catch(() => {});
  await pool.call.answer(small.make(0));
  return plain(pool);
}

async function besideStreams(): Promise<Runner<number>> {
  const pool = open();
  await Promise.all(Array.from({ length: WAITERS }, () => pool.stream("endless", []).next()));
  return plain(pool);
}

/** How many tasks begin after a high call has been made, and before its own. */
async function overtakers(): Promise<number> {
  const pool = open();
  const begun = new Int32Array(new SharedArrayBuffer(4));
  await pool.call.countIn(begun);
  for (let i = 0; i < BACKLOG; i++) pool.call.count(TASK_MS).catch(() => {});
  const high = pool.run("count", [0], { priority: "high" });
  const before = Atomics.load(begun, 0);
  return Math.max(0, await high.finally(() => pool.terminate()) - before);
}

export async function features(context: Context): Promise<void> {
  await compareTimes(context, "a call in bursts of 1,000", {
    [PLAIN]: plain(open(), inBursts(1000)),
    "key, priority, context, onSettled": withOptions(),
  });
  await compareTimes(context, "one awaited call at a time", {
    [PLAIN]: plain(open()),
    "of a host function": ofHost(),
    "beside 4,000 tasks on signals": await besideSignals(),
    "beside 4,000 paused streams": await besideStreams(),
  });
  const work = "tasks that begin before a high call, of 100,000 that wait";
  context.progress(work);
  const counts: number[] = [];
  for (let i = 0; i < context.settings.repeats; i++) counts.push(await overtakers());
  context.report([{ work, contender: "WorkerPool", unit: "tasks", ...summarize(counts) }]);
}
