/** Starts the workers of a pipeline, and times it from the moment that all of them have loaded. */

import type { WorkerLike } from "../../mod.ts";
import { onMessage, type Port, startWorker } from "../../support/threads.ts";
import type { Input } from "./inputs.ts";
import type { Tally } from "./tally.ts";

export type PoolWorker = Port & WorkerLike;

export type Pipeline = (inputs: readonly Input[], workers: readonly PoolWorker[]) => Promise<Tally>;

/** Rejects when one of `workers` crashes or exits. This is what `tie` does for a channel. */
export function failureOf(workers: readonly PoolWorker[]): Promise<never> {
  return new Promise((_, reject) => {
    const crashed = (error: unknown): void => {
      if (error instanceof Event) error.preventDefault();
      reject(new Error(`worker crashed: ${(error as Error).message}`));
    };
    const exited = (): void => reject(new Error("worker exited"));
    for (const worker of workers) {
      if ("on" in worker) {
        worker.on("error", crashed);
        worker.on("exit", exited);
      } else {
        worker.addEventListener("error", crashed);
        worker.addEventListener("close", exited);
      }
    }
  });
}

export async function runInPool(
  pipeline: Pipeline,
  inputs: readonly Input[],
  size: number,
  module: URL = new URL("./worker.ts", import.meta.url),
): Promise<{ tally: Tally; ms: number }> {
  const started = Array.from({ length: size }, () => startWorker(module));
  const workers = started as PoolWorker[];
  try {
    const loaded = workers.map((worker) => new Promise((resolve) => onMessage(worker, resolve)));
    await Promise.race([Promise.all(loaded), failureOf(workers)]);
    const start = performance.now();
    const tally = await pipeline(inputs, workers);
    return { tally, ms: performance.now() - start };
  } finally {
    await Promise.all(started.map((worker) => worker.terminate()));
  }
}
