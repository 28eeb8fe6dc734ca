/** Awaited round trips under the conditions of containers, CI and command-line tools. */

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { availableParallelism } from "node:os";
import process from "node:process";
import type { Context } from "../context.ts";
import { interleave, type Runner, timeRows } from "../harness.ts";
import { ratioText } from "../table.ts";
import { TRIPS } from "../work/awaited_trips.ts";
import { commandOf, NEEDS_TASKSET, onOneCore } from "../work/processes.ts";
import { slowWakeUps } from "../work/wake_ups.ts";

const WAKE_MS = 0.15;
const PAUSE_MS = 10;
const ROUND = 1000;
const PROCESSES = 10;
const PROCESS_MS = 120_000;

/** Without a core to spare, the compiler takes seconds to finish. */
const WARM_UP = 16;

async function compare(context: Context, work: string, wakeMs: number = 0): Promise<void> {
  context.progress(work);
  const runners: Runner<number>[] = [];
  for (const open of Object.values(TRIPS)) {
    const runner = { ...await open(context.settings, wakeMs), warmUp: WARM_UP };
    runners.push(wakeMs > 0 ? inRounds(runner) : runner);
  }
  context.report(
    timeRows(work, "µs", Object.keys(TRIPS), await interleave(runners, context.settings)),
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
    await compare(context, `wake-ups take ${1000 * WAKE_MS} µs more`, WAKE_MS);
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
    await compare(context, "the other cores are busy");
  } finally {
    for (const other of others) other.kill();
  }
}

export async function busy(context: Context): Promise<void> {
  const work = "on one core";
  const ran = await onOneCore(() => compare(context, work));
  if (!ran) context.skip(work, NEEDS_TASKSET);
  await besideBusyProcesses(context);
  await slowToWake(context);
}

export function fresh(context: Context): Promise<void> {
  const [peer, ...contenders] = Object.keys(TRIPS);
  for (const contender of contenders) {
    const command = commandOf("fresh_process", JSON.stringify(context.settings), contender);
    const runs = Array.from({ length: PROCESSES }, (_, i): number[] => {
      context.progress(`${contender}, process ${i + 1} of ${PROCESSES}`);
      return JSON.parse(execFileSync(...command, { encoding: "utf8", timeout: PROCESS_MS }));
    });
    const times = [0, 1].map((side) => runs.map((run) => run[side]));
    const [first, second] = timeRows(`through ${contender}`, "µs", [peer, contender], times);
    const ratios = runs.map(([theirs, ours]) => theirs / ours).sort((a, b) => a - b);
    context.report([first, { ...second, note: `${ratioText(ratios[1])} or more in nine` }]);
  }
  return Promise.resolve();
}
