/** Workers, warm-up, interleaved repeats and their summary. */

import process from "node:process";
import { Thread } from "../support/threads.ts";
import type { Context, Row, Settings } from "./context.ts";
import type { Tasks } from "./worker.ts";

/** Something that can be run `count` times over, in workers that it keeps. */
export interface Runner<R> {
  run(count: number): Promise<{ ms: number; value: R }>;
  /** `count` is always a multiple of this. */
  readonly step: number;
  /** Makes its warm-up this many times longer. */
  readonly warmUp?: number;
  stop(): Promise<unknown>;
}

export type BenchThread = Thread<Tasks>;

/** A file beside this one, in the source or in the build. */
export function workerFile(name: string): URL {
  const extension = import.meta.url.slice(import.meta.url.lastIndexOf("."));
  return new URL(`./${name}${extension}`, import.meta.url);
}

const WORKER = workerFile("worker");
/** Keeps the benchmark's ids within an int32. */
const MAX_COUNT = 2 ** 26;

export function startThreads(count: number): Promise<BenchThread[]> {
  return Promise.all(Array.from({ length: count }, () => Thread.start<Tasks>(WORKER)));
}

export function stopThreads(threads: BenchThread[]): Promise<unknown> {
  return Promise.all(threads.map((thread) => thread.terminate()));
}

export async function inThread<R>(use: (thread: BenchThread) => Promise<R>): Promise<R> {
  const threads = await startThreads(1);
  try {
    return await use(threads[0]);
  } finally {
    await stopThreads(threads);
  }
}

/** Its value is the mean time of one of `count`, in microseconds. */
export function timed(
  run: (count: number) => Promise<unknown>,
  stop: () => Promise<unknown>,
): Runner<number> {
  return {
    step: 1,
    async run(count): Promise<{ ms: number; value: number }> {
      const started = performance.now();
      await run(count);
      const ms = performance.now() - started;
      return { ms, value: 1000 * ms / count };
    },
    stop,
  };
}

/** Runs ever longer, for the compiler's sake. Returns the count that takes about `runMs`. */
async function warmUp(runner: Runner<unknown>, runMs: number): Promise<number> {
  let count = runner.step;
  for (let spent = 0, runs = 0; spent < 2 * runMs * (runner.warmUp ?? 1) || runs < 3; runs++) {
    const { ms } = await runner.run(count);
    spent += ms;
    const wanted = Math.min(count * Math.min(8, runMs / ms), MAX_COUNT);
    count = Math.max(1, Math.floor(wanted / runner.step)) * runner.step;
  }
  return count;
}

/** Takes turns among the runners, so that a change in the machine's load reaches them all. */
export async function interleave<R>(
  runners: Runner<R>[],
  { repeats, runMs }: Settings,
): Promise<R[][]> {
  try {
    const counts: number[] = [];
    for (const runner of runners) counts.push(await warmUp(runner, runMs));
    const values = runners.map((): R[] => []);
    for (let repeat = 0; repeat < repeats; repeat++) {
      for (const [i, runner] of runners.entries()) {
        values[i].push((await runner.run(counts[i])).value);
      }
    }
    return values;
  } finally {
    await Promise.all(runners.map((runner) => runner.stop()));
  }
}

/** The whole process's use of a core, in percent, over the next `ms`. */
async function load(ms: number): Promise<number> {
  const before = process.cpuUsage();
  await new Promise((resolve) => setTimeout(resolve, ms));
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 10 / ms;
}

/** The same, once the runtime has finished compiling and clearing up, or has had some seconds to. */
export async function quietLoad(ms: number): Promise<number> {
  for (let tries = 0; tries < 20 && await load(ms / 4) > 1; tries++);
  return await load(ms);
}

export function summarize(values: number[]): Pick<Row, "median" | "spread"> {
  const sorted = [...values].sort((a, b) => a - b);
  const last = sorted.length - 1;
  return {
    median: (sorted[last >> 1] + sorted[(last + 1) >> 1]) / 2,
    spread: [sorted[0], sorted[last]],
  };
}

/** A row for each contender's figures, of which less is better. Each ratio is to the first. */
export function timeRows(
  work: string,
  unit: string,
  contenders: string[],
  values: number[][],
): Omit<Row, "scenario">[] {
  const figures = values.map(summarize);
  return figures.map((figure, i) => ({
    work,
    contender: contenders[i],
    unit,
    ...figure,
    ...i > 0 && { ratio: figures[0].median / figure.median, versus: contenders[0] },
  }));
}

/** Reports runners whose values are microseconds, by their names. */
export async function compareTimes(
  context: Context,
  work: string,
  runners: Record<string, Runner<number>>,
): Promise<void> {
  context.progress(work);
  const values = await interleave(Object.values(runners), context.settings);
  context.report(timeRows(work, "µs", Object.keys(runners), values));
}
