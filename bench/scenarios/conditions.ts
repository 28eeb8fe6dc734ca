/** Awaited round trips under the conditions of containers, CI and command-line tools. */

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { availableParallelism } from "node:os";
import process from "node:process";
import type { Context } from "../context.ts";
import { interleave, type Runner, summarize, timeRows } from "../harness.ts";
import { TRIP_CONTENDERS, tripRunners } from "../work/awaited_trips.ts";
import { commandOf, NEEDS_TASKSET, onOneCore } from "../work/processes.ts";
import { slowWakeUps } from "../work/wake_ups.ts";

const WAKE_MS = 0.15;
const PAUSE_MS = 10;
const ROUND = 1000;
const PROCESSES = 10;
const PROCESS_MS = 120_000;

async function compare(context: Context, work: string, runners: Runner<number>[]): Promise<void> {
  context.progress(work);
  context.report(
    timeRows(work, "µs", TRIP_CONTENDERS, await interleave(runners, context.settings)),
  );
}

/** Both threads have parked when a round begins. The pauses are not in its value. */
function inRounds(runner: Runner<number>): Runner<number> {
  return {
    ...runner,
    step: ROUND,
    async run(count): Promise<{ ms: number; value: number }> {
      const started = performance.now();
      let busyMs = 0;
      for (let done = 0; done < count; done += ROUND) {
        await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
        busyMs += (await runner.run(ROUND)).ms;
      }
      return { ms: performance.now() - started, value: 1000 * busyMs / count };
    },
  };
}

async function slowToWake(context: Context): Promise<void> {
  const restore = slowWakeUps(WAKE_MS);
  try {
    const runners = await tripRunners(context.settings, WAKE_MS);
    await compare(context, `wake-ups take ${1000 * WAKE_MS} µs more`, runners.map(inRounds));
  } finally {
    restore();
  }
}

/** They leave one core free. */
async function besideBusyProcesses(context: Context): Promise<void> {
  const others = Array.from(
    { length: Math.max(1, availableParallelism() - 1) },
    () => spawn(...commandOf("busy_process", String(process.pid))),
  );
  try {
    const signal = AbortSignal.timeout(PROCESS_MS);
    await Promise.all(others.map(({ stdout }) => once(stdout, "data", { signal })));
    await compare(context, "the other cores are busy", await tripRunners(context.settings));
  } finally {
    for (const other of others) other.kill();
  }
}

export async function busy(context: Context): Promise<void> {
  const work = "on one core";
  const ran = await onOneCore(async () =>
    compare(context, work, await tripRunners(context.settings))
  );
  if (!ran) context.skip(work, NEEDS_TASKSET);
  await besideBusyProcesses(context);
  await slowToWake(context);
}

export function fresh(context: Context): Promise<void> {
  const command = commandOf("fresh_process", JSON.stringify(context.settings));
  const runs = Array.from({ length: PROCESSES }, (_, i): number[] => {
    context.progress(`process ${i + 1} of ${PROCESSES}`);
    return JSON.parse(execFileSync(...command, { encoding: "utf8", timeout: PROCESS_MS }));
  });
  const work = "from the third second";
  const timesOf = (i: number): number[] => runs.map((times) => times[i]);
  context.report(timeRows(work, "µs", TRIP_CONTENDERS, TRIP_CONTENDERS.map((_, i) => timesOf(i))));
  context.report(
    TRIP_CONTENDERS.slice(1).map((contender, i) => ({
      work: "in nine of ten, at least",
      contender,
      unit: "times postMessage",
      ...summarize([runs.map((times) => times[0] / times[i + 1]).sort((a, b) => a - b)[1]]),
    })),
  );
  return Promise.resolve();
}
