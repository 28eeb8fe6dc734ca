/** Runs commands as a user would: outside the checkout, and without its tools on `PATH`. */

import { assert } from "@std/assert";
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import process from "node:process";
import { after } from "node:test";

export const DEADLINE_MS = 240_000;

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

/** Returns the command's stdout, and throws unless it succeeds. */
export function run(cwd, command, ...args) {
  const options = { cwd, env, encoding: "utf8", timeout: DEADLINE_MS, killSignal: "SIGKILL" };
  const { status, stdout, stderr, error } = spawnSync(command, args, options);
  assert(status === 0, `${command} ${args.join(" ")}\n${error ?? ""}${stdout}${stderr}`);
  return stdout.trim();
}

export function emptyFolder() {
  return mkdtempSync(join(scratch, "folder-"));
}
