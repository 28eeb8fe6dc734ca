/** Builds the npm package in `dist/`: the library file for file, and the benchmark as its command. */

import { execFileSync } from "node:child_process";
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { build, type Plugin } from "esbuild";
import { executable, ROOT } from "./runtimes.ts";

const DIST = join(ROOT, "dist");

function edit(file: string, change: (text: string) => string): void {
  writeFileSync(file, change(readFileSync(file, "utf8")));
}

function compile(...flags: string[]): void {
  const tsc = join(ROOT, "node_modules/typescript/bin/tsc");
  execFileSync(
    executable("node"),
    [tsc, "-p", join(ROOT, "scripts/tsconfig.build.json"), ...flags],
    {
      stdio: ["ignore", 2, 2],
    },
  );
}

/** For loaders that cannot `require` an ES module, such as Jest's. */
function buildCommonJs(): void {
  const folder = join(DIST, "cjs");
  compile("--outDir", folder, "--module", "commonjs", "--verbatimModuleSyntax", "false");
  writeFileSync(join(folder, "package.json"), '{ "type": "commonjs" }\n');
}

function buildLibrary(): void {
  compile();
  buildCommonJs();
  // tsc rewrites the extensions of imports in JavaScript, but not in declarations.
  for (const file of readdirSync(DIST, { recursive: true, encoding: "utf8" })) {
    if (!file.endsWith(".d.ts")) continue;
    edit(join(DIST, file), (text) => text.replace(/("\.\.?\/[^"]*)\.ts"/g, '$1.js"'));
  }
  // Declares `Symbol.dispose` for users whose `lib` setting is older.
  for (const file of ["mod.d.ts", "src/pool/mod.d.ts"].flatMap((file) => [file, `cjs/${file}`])) {
    edit(join(DIST, file), (text) => `/// <reference lib="esnext.disposable" />\n${text}`);
  }
}

/** Makes the benchmark measure the files that users import, rather than a bundled copy. */
const builtLibrary: Plugin = {
  name: "built-library",
  setup(bundler): void {
    bundler.onResolve({ filter: /^\..*\.ts$/ }, ({ path, resolveDir }) => {
      const file = relative(ROOT, resolve(resolveDir, path)).replaceAll("\\", "/");
      if (file !== "mod.ts" && !file.startsWith("src/")) return undefined;
      return { path: `../${file.replace(/\.ts$/, ".js")}`, external: true };
    });
  },
};

async function buildBenchmark(): Promise<void> {
  await build({
    absWorkingDir: ROOT,
    entryPoints: [
      "bench/main.ts",
      "bench/worker.ts",
      "bench/pool_worker.ts",
      "bench/peer_worker.ts",
    ],
    outdir: join(DIST, "bench"),
    bundle: true,
    format: "esm",
    platform: "node",
    target: "node20",
    external: ["mitata", "ringbuf.js", "multithreading", "piscina", "tinypool"],
    plugins: [builtLibrary],
  });
  const command = join(DIST, "bench/main.js");
  edit(command, (text) => `#!/usr/bin/env node\n${text.replace(/^#!.*\n/, "")}`);
  chmodSync(command, 0o755);
}

rmSync(DIST, { recursive: true, force: true });
buildLibrary();
await buildBenchmark();
