/** Prints the time of a round trip by `postMessage` and by one contender, from the third second of this process on. */

import process from "node:process";
import type { Settings } from "./context.ts";
import { interleave, summarize } from "./harness.ts";
import { TRIPS } from "./work/awaited_trips.ts";

const SETTLED_MS = 2000;
const ROUND = 1000;

const settings: Settings = JSON.parse(process.argv[2]);
const runners = [await TRIPS.postMessage(settings, 0), await TRIPS[process.argv[3]](settings, 0)];
while (performance.now() < SETTLED_MS) for (const runner of runners) await runner.run(ROUND);
const values = await interleave(runners.map((runner) => ({ ...runner, warmUp: 0 })), settings);
console.log(JSON.stringify(values.map((times) => summarize(times).median)));
