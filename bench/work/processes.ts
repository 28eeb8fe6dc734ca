/** The cores that this process runs on, and other processes of the benchmark. */

import { spawnSync } from "node:child_process";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { runtime } from "../../support/runtime.ts";
import { workerFile } from "../harness.ts";

export const NEEDS_TASKSET = "it needs the taskset command of Linux";

/** Reads the cores that this process may use, or sets them for all its threads. */
function taskset(...cores: string[]): string | undefined {
  // It fails halfway if a thread of an earlier scenario ends meanwhile.
  for (let tries = 0; tries < 20; tries++) {
    const { status, stdout } = spawnSync(
      "taskset",
      ["-a", "-p", "-c", ...cores, String(process.pid)],
      { encoding: "utf8" },
    );
    if (status === 0) return /: (\S+)/.exec(stdout)?.[1];
  }
}

/** Runs `work` with the whole process on one core. Returns false if that cannot be arranged. */
export async function onOneCore(work: () => Promise<void>): Promise<boolean> {
  const cores = taskset();
  if (cores === undefined || taskset(String(parseInt(cores))) === undefined) return false;
  await work().finally(() => taskset(cores));
  return true;
}

/** The command that runs one of the benchmark's programs on this runtime. */
export function commandOf(name: string, ...args: string[]): [string, string[]] {
  const flags = runtime === "deno" ? ["run", "-A"] : process.execArgv;
  return [process.execPath, [...flags, fileURLToPath(workerFile(name)), ...args]];
}
