/** Runs commands as a user would: outside the checkout, and without its tools on `PATH`. */

import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import process from "node:process";
import { after, describe } from "node:test";
import { test } from "../support/test.ts";

export const DEADLINE_MS = 240_000;
const AT_ONCE = 4;

const OF_THIS_RUN = /^(npm_(package|lifecycle|command|config_local_prefix)|NODE_TEST|INIT_CWD)/;
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !OF_THIS_RUN.test(name))),
  PATH: process.env.PATH.split(delimiter).filter((p) => !p.includes("node_modules")).join(
    delimiter,
  ),
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
};

const scratch = mkdtempSync(join(tmpdir(), "lockfree-queues-"));
after(() => rmSync(scratch, { recursive: true, force: true }));

/** Resolves to `{ stdout, stderr }`, and rejects unless the command succeeds. */
export function outputOf(cwd, command, ...args) {
  const options = { cwd, env, timeout: DEADLINE_MS, killSignal: "SIGKILL", maxBuffer: 2 ** 26 };
  return new Promise((resolve, reject) => {
    execFile(command, args, options, (error, stdout, stderr) => {
      if (error === null) resolve({ stdout, stderr });
      else reject(new Error(`${error.message}\n${error.signal ?? ""}${stdout}`));
    }).stdin.end();
  });
}

/** The same, with its stdout alone. */
export async function run(cwd, command, ...args) {
  return (await outputOf(cwd, command, ...args)).stdout.trim();
}

/** Runs the tests that `declare` declares a few at a time, in order. So the slowest should be first. */
export function sideBySide(name, declare) {
  describe(name, { concurrency: AT_ONCE }, () => {
    declare((name, body) => test(name, body, { deadline: DEADLINE_MS }));
  });
}

export function emptyFolder() {
  return mkdtempSync(join(scratch, "folder-"));
}
