/** Runs one process of a runtime's own test runner, and reads its totals. */

import { execFile } from "node:child_process";
import process from "node:process";
import type { Runtime } from "../../support/runtime.ts";
import { NODE_CACHE } from "../runtimes.ts";

/** Ends a job in which a test blocks its own thread, and so its own deadline. */
const DEADLINE_MS = 600_000;

export interface Job {
  runtime: Runtime;
  command: string;
  args: readonly string[];
  cwd: string;
  env: Record<string, string | undefined>;
}

export type Counts = Record<"passed" | "failed" | "skipped", number>;

export type Outcome = Counts & { output: string; seconds: number };

const TOTALS: Record<Runtime, Record<keyof Counts, RegExp>> = {
  deno: { passed: /\| (\d+) passed/, failed: /\| (\d+) failed/, skipped: /\| (\d+) ignored/ },
  bun: { passed: /^ *(\d+) pass$/m, failed: /^ *(\d+) fail$/m, skipped: /^ *(\d+) skip$/m },
  node: { passed: /^ℹ pass (\d+)$/m, failed: /^ℹ fail (\d+)$/m, skipped: /^ℹ skipped (\d+)$/m },
};

export function runJob({ runtime, command, args, cwd, env }: Job): Promise<Outcome> {
  const started = performance.now();
  return new Promise((resolve) => {
    const child = execFile(command, args, {
      cwd,
      env: { ...process.env, NO_COLOR: "1", ...NODE_CACHE, ...env },
      maxBuffer: 2 ** 28,
      timeout: DEADLINE_MS,
      killSignal: "SIGKILL",
    }, (error, stdout, stderr) => {
      const ending = error === null ? "" : `It ended with ${error.signal ?? error.code}.`;
      const output = `${stdout}${stderr}${ending}`;
      const count = (kind: keyof Counts): number =>
        Number(TOTALS[runtime][kind].exec(output)?.[1] ?? 0);
      const [passed, skipped] = [count("passed"), count("skipped")];
      // A runner that crashes, hangs or finds no test has failed, whatever it printed.
      const failed = Math.max(count("failed"), error !== null || passed + skipped === 0 ? 1 : 0);
      resolve({ passed, failed, skipped, output, seconds: (performance.now() - started) / 1000 });
    });
    child.stdin?.end();
  });
}
