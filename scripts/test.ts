/**
 * Runs the test suite on Deno, Bun, Node, Chromium and Firefox, and ends with one line of totals.
 *
 * Usage: npm test -- [deno] [bun] [node] [browser] [package] [--jsr] [part of a file name…]
 *                    [--skip=part of a file name…]
 *
 * `browser` stands for `chromium firefox`. A missing browser is skipped, unless it is named.
 * `package` installs from the npm registry, so it runs only when named. `--jsr` gives Deno the real
 * `@std` in place of `compat/`, if JSR can be reached. `NODE_BINARY` names a Node to use in place
 * of the one on `PATH`.
 */

import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import type { Runtime } from "../support/runtime.ts";
import { BROWSERS, findBrowser, whyMissing } from "./browsers.ts";
import { executable, NODE_CACHE, NODE_FLAGS, ROOT, RUNTIMES } from "./runtimes.ts";

/** Ends a run in which a test blocks its own thread, and so its own deadline. */
const DEADLINE_MS = 600_000;

const RUNNERS: Record<
  Runtime,
  { flags: string[]; passed: RegExp; failed: RegExp; skipped: RegExp }
> = {
  deno: {
    flags: ["test", "-A", "--no-check"],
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
    flags: [...NODE_FLAGS, "--test", "--test-concurrency=1", "--test-reporter=spec"],
    passed: /^ℹ pass (\d+)$/m,
    failed: /^ℹ fail (\d+)$/m,
    skipped: /^ℹ skipped (\d+)$/m,
  },
};

/** Each has a folder under `tests/`, which Node runs: once, or once for each browser. */
const DRIVEN = ["browser", "package"] as const;
const SUITES = [...RUNTIMES, ...BROWSERS, "package"] as const;

type Suite = typeof SUITES[number];

const args = process.argv.slice(2).flatMap((arg) => arg === "browser" ? [...BROWSERS] : [arg]);
const named = SUITES.filter((suite) => args.includes(suite));
const skips = args.flatMap((arg) => /^--skip=(.+)/.exec(arg)?.[1] ?? []);
const filters = args.filter((arg) =>
  !/^--(jsr$|skip=.)/.test(arg) && !named.includes(arg as Suite)
);

function filesOf(suite: Suite): string[] {
  const folderOf = (name: string): string | undefined => DRIVEN.find((each) => each === name);
  const folder = BROWSERS.some((each) => each === suite) ? "browser" : folderOf(suite);
  return readdirSync(`${ROOT}tests`, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith("_test.ts"))
    .filter((file) => folderOf(file.split(/[\\/]/)[0]) === folder)
    .filter((file) => filters.length === 0 || filters.some((filter) => file.includes(filter)))
    .filter((file) => !skips.some((skip) => file.includes(skip)))
    .sort()
    .map((file) => `./tests/${file}`);
}

function denoImports(): readonly string[] {
  if (!args.includes("--jsr")) return [];
  const { status } = spawnSync(executable("deno"), ["cache", "jsr:@std/assert@^1"], {
    cwd: ROOT,
    timeout: 30_000,
  });
  console.log(`  note: ${status === 0 ? "@std is from JSR" : "no JSR here, @std is from compat/"}`);
  return status === 0 ? ["--import-map", `${ROOT}compat/jsr.json`] : [];
}

function nodeVersion(): string {
  const { status, stdout } = spawnSync(executable("node"), ["--version"], {
    encoding: "utf8",
    timeout: 30_000,
  });
  if (status === 0) return stdout.trim();
  console.error(`Cannot start "${executable("node")}". Set NODE_BINARY to Node 20.6 or later.`);
  process.exit(2);
}

const suites = (named.length > 0 ? named : SUITES.filter((suite) => suite !== "package"))
  .filter((suite) => filesOf(suite).length > 0);
if (suites.length === 0) {
  console.error(`No test file matches ${filters.join(" or ")}`);
  process.exit(2);
}

/** For what the files of one run share, such as the tarball. */
const TEST_RUN_FOLDER = mkdtempSync(join(tmpdir(), "lockfree-queues-run-"));
process.on("exit", () => rmSync(TEST_RUN_FOLDER, { recursive: true, force: true }));

let passed = 0;
let failed = 0;
for (const suite of suites) {
  const browser = BROWSERS.find((each) => each === suite);
  if (browser !== undefined && findBrowser(browser) === undefined) {
    console.log(`${browser}: skipped, because ${whyMissing(browser)}`);
    if (named.includes(suite)) failed++;
    continue;
  }
  const files = filesOf(suite);
  const runtime = RUNTIMES.find((each) => each === suite) ?? "node";
  const runner = RUNNERS[runtime];
  const started = performance.now();
  const version = runtime === "node" ? ` on Node ${nodeVersion()}` : "";
  console.log(`${suite}: running ${files.length} files${version}`);
  const imports = runtime === "deno" ? denoImports() : [];
  const run = spawnSync(executable(runtime), [...runner.flags, ...imports, ...files], {
    cwd: ROOT,
    encoding: "utf8",
    env: { ...process.env, NO_COLOR: "1", TEST_BROWSER: browser, TEST_RUN_FOLDER, ...NODE_CACHE },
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
