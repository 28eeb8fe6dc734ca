/** Splits a suite into jobs: one for each file, so that the lanes end together. */

import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { executable, NODE_FLAGS, ROOT } from "../runtimes.ts";
import { makeBuiltCopy, renamed, runsInCopy } from "./built_copy.ts";
import type { Job } from "./job.ts";
import { RUNS_ONCE, type Suite } from "./plan.ts";

/** `note` says what they run on. */
type Jobs = { note: string; byName: Map<string, Job> };

const JSR_MAP = `${ROOT}compat/jsr.json`;

let builtCopy: Promise<string> | undefined;

/** It is removed when this process ends. */
function scratchIn(parent: string): string {
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, "lockfree-queues-run-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

function canReachJsr(): boolean {
  const { imports }: { imports: Record<string, string> } = JSON.parse(
    readFileSync(JSR_MAP, "utf8"),
  );
  const options = { cwd: ROOT, timeout: 30_000 };
  return spawnSync(executable("deno"), ["cache", ...Object.values(imports)], options).status === 0;
}

function versionOf(node: string): string {
  const { status, stdout } = spawnSync(node, ["--version"], { encoding: "utf8", timeout: 30_000 });
  if (status === 0) return stdout.trim();
  throw new Error(`Cannot start "${node}". Set NODE_BINARY to Node 20.6 or later.`);
}

function plainJobs({ runtime, files }: Suite, flags: readonly string[], note = ""): Jobs {
  const base = { runtime, command: executable(runtime), cwd: ROOT, env: {} };
  const jobOf = (file: string): Job => ({ ...base, args: [...flags, `./${file}`] });
  return { note, byName: new Map(files.map((file) => [file, jobOf(file)])) };
}

async function nodeJobs({ name, files, browser, node = executable("node") }: Suite): Promise<Jobs> {
  const version = versionOf(node);
  const env = { NODE_BINARY: node, TEST_BROWSER: browser };
  const base = { runtime: "node", command: node, cwd: ROOT, env } as const;
  const flags = [...NODE_FLAGS, "--test-reporter=spec"];
  let note = ` on Node ${version}`;
  if (name === "package") {
    // Its files share a folder, for the tarball, and so take turns.
    const args = [...flags, "--test", "--test-concurrency=1", ...files];
    const job = { ...base, args, env: { ...env, TEST_RUN_FOLDER: scratchIn(tmpdir()) } };
    return { note, byName: new Map([["tests/package/", job]]) };
  }

  // Without `--test`, a file runs in the process that is started rather than in a child of it.
  const byName = new Map(files.map((file) => [file, { ...base, args: [...flags, file] }]));
  const needsHook = parseInt(version.slice(1)) < 24;
  // The pool's tests start hundreds of workers, each of which would load the source anew.
  const built = files.filter((file) =>
    (needsHook || file.startsWith("tests/pool/")) && !RUNS_ONCE.test(file) && runsInCopy(file)
  );
  if (built.length > 0) {
    const cwd = await (builtCopy ??= makeBuiltCopy(scratchIn(`${ROOT}.tmp`)));
    const moved = flags.map((flag) =>
      flag.replace(pathToFileURL(ROOT).href, () => `${pathToFileURL(cwd)}/`)
    );
    for (const file of built) byName.set(file, { ...base, cwd, args: [...moved, renamed(file)] });
    note += `, ${built.length} of them against the build`;
  }
  return { note, byName };
}

export async function jobsOf(suite: Suite, jsr: boolean): Promise<Jobs> {
  if (suite.runtime === "node") return await nodeJobs(suite);
  if (suite.runtime === "bun") return plainJobs(suite, ["test"]);
  const flags = ["test", "-A", "--no-check"];
  if (!jsr) return plainJobs(suite, flags);
  if (!canReachJsr()) {
    return plainJobs(suite, flags, ", with @std from compat/, as JSR is not here");
  }
  return plainJobs(suite, [...flags, "--import-map", JSR_MAP], ", with @std from JSR");
}
