/**
 * The long checks: the deep search of schedules, random async programs, and the long runs.
 *
 * Usage: npm run verify -- [search] [model] [cancels] [kills] [heap] [broadcast] [pool] [soak]
 */

import { spawnSync } from "node:child_process";
import process from "node:process";
import { NODE_CACHE, ROOT, runCommand, RUNTIMES } from "../scripts/runtimes.ts";

const DEADLINE_MS = 60 * 60_000;
const survival = (job, count) =>
  RUNTIMES.map((runtime) =>
    runCommand(runtime, `${ROOT}tests/survival/main.ts`, [job, String(count)])
  );

const PARTS = {
  search: [runCommand("node", `${ROOT}tests/explorer/deep.ts`)],
  model: [...survival("model", 10_000), ...survival("pool-model", 40)],
  cancels: survival("cancels", 1_000_000),
  kills: survival("kills", 1000),
  heap: survival("heap", 1000),
  broadcast: survival("broadcast", 300),
  pool: [...survival("pool", 1000), ...survival("map", 1_000_000)],
  soak: survival("soak", 100_000_000),
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
const unknown = chosen.find((part) => !Object.hasOwn(PARTS, part));
if (unknown !== undefined) {
  console.error(`Unknown part "${unknown}": expected ${Object.keys(PARTS).join(", ")}`);
  process.exit(2);
}

let [passed, failed] = [0, 0];
for (const part of chosen) {
  console.log(`\n${part}`);
  for (const [command, args] of PARTS[part]) {
    const { status, error } = spawnSync(command, args, {
      stdio: "inherit",
      timeout: DEADLINE_MS,
      killSignal: "SIGKILL",
      env: { ...process.env, ...NODE_CACHE },
    });
    if (error) console.error(error.message);
    if (status === 0) passed++;
    else failed++;
  }
}
console.log(`\n${passed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
