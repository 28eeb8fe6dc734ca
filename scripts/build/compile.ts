/** Compiles the source file for file. Unlike esbuild, tsc renames nothing. */

import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { executable, ROOT } from "../runtimes.ts";

const TSC = join(ROOT, "node_modules/typescript/bin/tsc");
const CONFIG = join(ROOT, "scripts/tsconfig.build.json");

/** Fills `folder` with JavaScript that has maps and no comments, and declarations that keep theirs. */
export async function compile(folder: string): Promise<void> {
  const tsc = (...flags: string[]): Promise<unknown> =>
    promisify(execFile)(executable("node"), [TSC, "-p", CONFIG, "--outDir", folder, ...flags]);
  await Promise.all([
    tsc("--sourceMap", "--inlineSources", "--removeComments"),
    tsc("--declaration", "--emitDeclarationOnly"),
  ]);
}
