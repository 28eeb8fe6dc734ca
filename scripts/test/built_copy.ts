/**
 * A copy of the tests in JavaScript, in which the library's entry points are those of the npm
 * package. It gives a Node that cannot run TypeScript what its users run, and needs no load hook.
 */

import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { pathToFileURL } from "node:url";
import { transform } from "esbuild";
import { ENTRY_POINTS } from "../entry_points.ts";
import { ROOT, runCommand } from "../runtimes.ts";
import { filesUnder } from "./files.ts";

const COPIED = new Set([
  ...filesUnder("tests").filter((file) => !/^tests\/(browser|explorer|package)\//.test(file)),
  ...filesUnder("support"),
  "scripts/runtimes.ts",
]);

const read = (file: string): string => readFileSync(ROOT + file, "utf8");

/** Renames the files that `text` imports or starts, or `text` itself if it is a path. */
export function renamed(text: string): string {
  return text.replace(/\.ts(?=["`]|$)/g, ".js");
}

/** Whether the copy has all that `test` imports or starts. It has none of the library's internals. */
export function runsInCopy(test: string): boolean {
  const entryPoints = [...ENTRY_POINTS.values()];
  const reached = new Set([test]);
  for (const file of reached) {
    if (!COPIED.has(file)) return false;
    for (const [, path] of read(file).matchAll(/"(\.\.?\/[^"]*\.ts)"/g)) {
      const other = posix.join(posix.dirname(file), path);
      if (existsSync(ROOT + other) && !entryPoints.includes(other)) reached.add(other);
    }
  }
  return true;
}

async function compiled(file: string): Promise<string> {
  if (!file.endsWith(".ts")) return renamed(read(file));
  const { code } = await transform(renamed(read(file)), {
    loader: "ts",
    target: "node20",
    sourcefile: pathToFileURL(ROOT + file).href,
    sourcemap: "inline",
    sourcesContent: false,
    tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
  });
  return code;
}

/** `folder` must be inside the checkout, where the other packages resolve. Resolves to it. */
export async function makeBuiltCopy(folder: string): Promise<string> {
  const write = (file: string, text: string): void => {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), text);
  };
  execFileSync(...runCommand("deno", `${ROOT}scripts/build.ts`), { stdio: "inherit" });
  // The package suite builds dist/ again while these tests run.
  for (const path of ["dist", "package.json"]) {
    cpSync(ROOT + path, join(folder, path), { recursive: true });
  }
  for (const [name, file] of ENTRY_POINTS) write(renamed(file), `export * from "${name}";\n`);
  write("scripts/node/register.mjs", "process.setSourceMapsEnabled(true);\n");
  await Promise.all([...COPIED, ...filesUnder("compat")].map(async (file) => {
    write(renamed(file).replace(/^compat/, "node_modules/@std"), await compiled(file));
  }));
  return folder;
}
