/**
 * Runs the test suite on Deno, Bun and Node, and ends with one line of totals.
 *
 * Usage: npm test -- [deno] [bun] [node] [part of a file name…]
 */

import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import process from "node:process";
import type { Runtime } from "../support/runtime.ts";
import { DENO_OFFLINE, executable, ROOT, RUNTIMES } from "./runtimes.ts";

/** Ends a run in which a test blocks its own thread, and so its own deadline. */
const DEADLINE_MS = 300_000;

const RUNNERS: Record<
  Runtime,
  { flags: string[]; passed: RegExp; failed: RegExp; skipped: RegExp }
> = {
  deno: {
    flags: ["test", "-A", "--no-check", ...DENO_OFFLINE],
    passed: /\| (\d+) passed/,
    failed: /\| (\d+) failed/,
    skipped: /\| (\d+) ignored/,
  },
  bun: {
    flags: ["test"],
    passed: /^ *(\d+) pass$/m,
    failed: /^ *(\d+) fail$/m,
    skipped: /^ *(\d+) skip$/m,
  },
  node: {
    flags: ["--test", "--test-concurrency=1", "--test-reporter=spec"],
    passed: /^ℹ pass (\d+)$/m,
    failed: /^ℹ fail (\d+)$/m,
    skipped: /^ℹ skipped (\d+)$/m,
  },
};

const args = process.argv.slice(2);
const chosen = RUNTIMES.filter((runtime) => args.includes(runtime));
const filters = args.filter((arg) => !chosen.includes(arg as Runtime));
const files = readdirSync(`${ROOT}tests`, { recursive: true, encoding: "utf8" })
  .filter((file) => file.endsWith("_test.ts"))
  .filter((file) => filters.length === 0 || filters.some((filter) => file.includes(filter)))
  .sort()
  .map((file) => `./tests/${file}`);
if (files.length === 0) {
  console.error(`No test file matches ${filters.join(" or ")}`);
  process.exit(2);
}

let passed = 0;
let failed = 0;
for (const runtime of chosen.length > 0 ? chosen : RUNTIMES) {
  const runner = RUNNERS[runtime];
  const started = performance.now();
  console.log(`${runtime}: running ${files.length} files`);
  const run = spawnSync(executable(runtime), [...runner.flags, ...files], {
    cwd: ROOT,
    encoding: "utf8",
    env: { ...process.env, NO_COLOR: "1" },
    maxBuffer: 2 ** 28,
    timeout: DEADLINE_MS,
    killSignal: "SIGKILL",
  });
  const output = `${run.stdout ?? ""}${run.stderr ?? ""}`;
  const count = (pattern: RegExp): number => Number(pattern.exec(output)?.[1] ?? 0);
  // A runner that crashes, hangs or runs nothing counts as a failure, whatever it printed.
  const failures = Math.max(
    count(runner.failed),
    run.status !== 0 || count(runner.passed) === 0 ? 1 : 0,
  );
  if (failures > 0) console.log(output, run.error?.message ?? "");
  else for (const note of output.match(/^note: .*$/gm) ?? []) console.log(`  ${note}`);
  const seconds = ((performance.now() - started) / 1000).toFixed(0);
  console.log(
    `  ok ${count(runner.passed)}, not ok ${failures}, skipped ${
      count(runner.skipped)
    }, in ${seconds} s`,
  );
  passed += count(runner.passed);
  failed += failures;
}
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
