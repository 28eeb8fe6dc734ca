/** Runs jobs side by side. */

import { availableParallelism, cpus } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";

/** A test keeps several threads busy, so more lanes would crowd a small machine. */
const LANES = Math.min(2, availableParallelism());

/** These start first, so that neither lane is left with a long job at the end. */
const LONG = /^tests\/(package|explorer|browser)\//;

/** These are short and wait for nothing. One also starts when a core is idle, as while a test sleeps. */
const SHORT =
  /^tests\/(value\/|queues\/|msgpack_|\w+\/(attach|codecs|contract|damage|options|transport|wrap)_)/;

const LOOK_MS = 100;

function idleMs(): number {
  return cpus().reduce((sum, { times }) => sum + times.idle, 0);
}

async function hasIdleCore(): Promise<boolean> {
  const before = idleMs();
  await sleep(LOOK_MS);
  return idleMs() - before > LOOK_MS / 2;
}

export async function inLanes<E extends { name: string }>(
  entries: readonly E[],
  run: (entry: E) => Promise<void>,
): Promise<void> {
  const short = entries.filter(({ name }) => SHORT.test(name));
  const others = entries.filter(({ name }) => !SHORT.test(name))
    .sort((a, b) => Number(LONG.test(b.name)) - Number(LONG.test(a.name)));
  const lane = async (): Promise<void> => {
    for (let entry; (entry = others.shift() ?? short.shift());) await run(entry);
  };
  const spareLane = async (): Promise<void> => {
    while (short.length > 0) {
      if (await hasIdleCore() && short.length > 0) await run(short.shift()!);
    }
  };
  await Promise.all([...Array.from({ length: LANES }, lane), spareLane()]);
}
