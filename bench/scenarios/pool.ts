/** The worker pool beside a bare `postMessage` exchange, piscina and tinypool. */

import { messageOf } from "../../src/runtime/worker_events.ts";
import type { Context } from "../context.ts";
import {
  interleave,
  quietLoad,
  type Runner,
  summarize,
  timed,
  timeRows,
  workerFile,
} from "../harness.ts";
import { askRunner, portRunner } from "../work/awaited_trips.ts";
import { isInstalled } from "../work/peers.ts";
import { openOwn, openPeer, type Peer, PEERS, type Pool } from "../work/pools.ts";
import { type Ask, small } from "../work/requests.ts";

const OWN = "WorkerPool";
const BURST = 1000;
const TASK_MS = 10;
/** A peer that has not answered by then does not run on this runtime. */
const TRIAL_MS = 3000;

type Style = (ask: Ask, stop: () => Promise<unknown>) => Runner<number>;

const [ownWorker, peerWorker] = [workerFile("pool_worker"), workerFile("peer_worker")];

async function askAll(ask: Ask, count: number): Promise<void> {
  const calls: Promise<unknown>[] = [];
  for (let id = 0; id < count; id++) calls.push(ask(id));
  const replies = await Promise.all(calls);
  for (let id = 0; id < count; id++) {
    if (small.idOf(replies[id]) !== id) throw new Error(`Call ${id} got another's result`);
  }
}

/** Its value is the mean time of a call, in microseconds. */
export const inBursts = (size: number): Style => (ask, stop) => {
  const run = async (count: number): Promise<void> => {
    for (let done = 0; done < count; done += size) await askAll(ask, size);
  };
  return { ...timed(run, stop), step: size, warmUp: 4 };
};

export function asking(style: Style): (pool: Pool) => Runner<number> {
  return ({ answer, stop }) => style((id) => answer(small.make(id)), stop);
}

/** Its value is the time for a task, in milliseconds. */
function computeRunner({ compute, stop }: Pool): Runner<number> {
  return {
    step: 20,
    async run(count): Promise<{ ms: number; value: number }> {
      const started = performance.now();
      await Promise.all(Array.from({ length: count }, () => compute(TASK_MS)));
      const ms = performance.now() - started;
      return { ms, value: ms / count };
    },
    stop,
  };
}

/** A peer, and whether its workers wait on atomics. */
type Variant = readonly [peer: Peer, atomics: boolean];

async function whyNot([peer, atomics]: Variant): Promise<string | undefined> {
  let [pool, timer]: [Pool?, ReturnType<typeof setTimeout>?] = [];
  try {
    pool = await openPeer(peer, peerWorker, 1, { atOnce: 1, atomics });
    await new Promise((resolve, reject) => {
      timer = setTimeout(() => reject(new Error("it gave no answer")), TRIAL_MS);
      pool!.compute(0).then(resolve, reject);
    });
  } catch (error) {
    return `it does not run here: ${messageOf(error)}`;
  } finally {
    clearTimeout(timer);
    await pool?.stop();
  }
}

export async function variantsThatRun(
  context: Context,
  peers: readonly Peer[] = PEERS,
): Promise<Variant[]> {
  const variants: Variant[] = [];
  for (const peer of peers) {
    if (!await isInstalled(peer)) {
      context.skip(peer, "it is not installed");
      continue;
    }
    for (const atomics of [true, false]) {
      const why = await whyNot([peer, atomics]);
      if (why === undefined) variants.push([peer, atomics]);
      else context.skip(`${peer} ${atomics ? "with" : "without"} atomics`, why);
    }
  }
  return variants;
}

export interface Work {
  readonly name: string;
  readonly unit: string;
  readonly workers: number;
  /** The numbers of calls that a peer may give a worker at once. */
  readonly depths: number[];
  runner(pool: Pool): Runner<number>;
  bare?: Style;
}

const WORKS: Work[] = [
  {
    name: "one awaited call at a time",
    unit: "µs",
    workers: 1,
    depths: [1],
    runner: asking(askRunner),
    bare: askRunner,
  },
  {
    name: `a call in bursts of ${BURST.toLocaleString("en-US")}`,
    unit: "µs",
    workers: 1,
    depths: [1, BURST],
    runner: asking(inBursts(BURST)),
    bare: inBursts(BURST),
  },
  {
    name: `a task of ${TASK_MS} ms, on two workers`,
    unit: "ms",
    workers: 2,
    depths: [1, 2],
    runner: computeRunner,
  },
];

/** A peer runs at each of its settings, and is shown at the best. */
export async function compare(context: Context, work: Work, variants: Variant[]): Promise<void> {
  const { name, unit, workers, depths, runner, bare } = work;
  context.progress(name);
  const entries: [string, Runner<number>][] = bare ? [["postMessage", await portRunner(bare)]] : [];
  for (const [peer, atomics] of variants) {
    for (const atOnce of depths) {
      entries.push([peer, runner(await openPeer(peer, peerWorker, workers, { atOnce, atomics }))]);
    }
  }
  entries.push([OWN, runner(openOwn(ownWorker, workers))]);
  const values = await interleave(entries.map(([, runner]) => runner), context.settings);
  const contenders = [...new Set(entries.map(([contender]) => contender))];
  const best = contenders.map((contender) =>
    values.filter((_, i) => entries[i][0] === contender)
      .sort((a, b) => summarize(a).median - summarize(b).median)[0]
  );
  context.report(timeRows(name, unit, contenders, best));
}

async function idlePools(context: Context, variants: Variant[]): Promise<void> {
  const work = "an idle pool of four";
  context.progress(work);
  const { repeats, runMs } = context.settings;
  const rows = [];
  for (const [contender, atomics] of [...new Map(variants), [OWN, false]] as const) {
    const pool = contender === OWN
      ? openOwn(ownWorker, 4)
      : await openPeer(contender, peerWorker, 4, { atOnce: 1, atomics });
    await Promise.all(Array.from({ length: 40 }, () => pool.compute(TASK_MS)));
    const percents: number[] = [];
    for (let i = 0; i < repeats; i++) percents.push(await quietLoad(4 * runMs));
    await pool.stop();
    rows.push({ work, contender, unit: "% of a core", ...summarize(percents) });
  }
  context.report(rows);
}

export async function pool(context: Context): Promise<void> {
  const variants = await variantsThatRun(context);
  for (const work of WORKS) await compare(context, work, variants);
  await idlePools(context, variants);
}
