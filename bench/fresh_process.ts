/** Prints the time of each contender's round trip, from the third second of this process on. */

import process from "node:process";
import type { Settings } from "./context.ts";
import { interleave, summarize } from "./harness.ts";
import { tripRunners } from "./work/awaited_trips.ts";

const SETTLED_MS = 2000;
const ROUND = 1000;

const settings: Settings = JSON.parse(process.argv[2]);
const runners = await tripRunners(settings);
while (performance.now() < SETTLED_MS) for (const runner of runners) await runner.run(ROUND);
const values = await interleave(runners.map((runner) => ({ ...runner, warmUp: 0 })), settings);
console.log(JSON.stringify(values.map((times) => summarize(times).median)));
