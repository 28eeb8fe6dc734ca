/** A temporary project that has this library and piscina installed, as a user's has. */

import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { runtime } from "../../support/runtime.ts";
import { workerFile } from "../harness.ts";

const BUILD_MS = 120_000;
/** A program that has not ended by then does not run on this runtime. */
const PROGRAM_MS = 10_000;

const MAIN = workerFile("main");
const IS_BUILT = MAIN.pathname.endsWith(".js");
/** The installed package, or the checkout. */
const ROOT = fileURLToPath(new URL(IS_BUILT ? "../../" : "../", MAIN));

const FLAGS = { deno: ["run", "-A"], bun: ["--no-install"], node: [] }[runtime];

export class Project {
  readonly #folder = mkdtempSync(join(tmpdir(), "lockfree-queues-bench-"));
  /** Without what a launcher has set for the sake of the sources, and with a cache that goes too. */
  readonly #env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^NODE_/.test(name))),
    DENO_DIR: join(this.#folder, ".deno"),
  };

  /** A checkout is built anew, so that what is measured is current. Returns why it could not be. */
  install(): string | undefined {
    const [own, peer] = ["@lockfree/queues", "piscina"];
    const folderOf = (name: string): string => join(this.#folder, "node_modules", name);
    this.write("package.json", JSON.stringify({ dependencies: { [own]: "*", [peer]: "*" } }));
    const peerMain = createRequire(MAIN).resolve(peer);
    cpSync(join(peerMain, "../.."), folderOf(peer), { recursive: true });
    for (const name of IS_BUILT ? ["package.json", "dist"] : ["package.json"]) {
      cpSync(join(ROOT, name), join(folderOf(own), name), { recursive: true });
    }
    if (IS_BUILT) return undefined;
    const deno = join(ROOT, "node_modules/.bin/deno");
    if (!existsSync(deno)) return "the build needs npm install";
    const { status, stderr, error } = spawnSync(
      deno,
      ["run", "-A", "scripts/build.ts", folderOf(own)],
      { cwd: ROOT, encoding: "utf8", timeout: BUILD_MS },
    );
    return status === 0 ? undefined : `the build failed: ${error?.message ?? stderr}`;
  }

  write(file: string, text: string): void {
    writeFileSync(join(this.#folder, file), text);
  }

  /** The milliseconds that `file` takes on this runtime. Throws unless it prints `expected`. */
  time(file: string, expected: string): number {
    const started = performance.now();
    const { status, stdout, stderr, error } = spawnSync(process.execPath, [...FLAGS, file], {
      cwd: this.#folder,
      env: this.#env,
      encoding: "utf8",
      timeout: PROGRAM_MS,
      killSignal: "SIGKILL",
    });
    const ms = performance.now() - started;
    if (status === 0 && stdout.trim() === expected) return ms;
    throw new Error(error?.message ?? (stderr.trim() || `${file} printed "${stdout.trim()}"`));
  }

  remove(): void {
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
