/**
 * Builds the npm package: the library as a few files in each format, and the benchmark as its command.
 *
 * Usage: deno run -A scripts/build.ts [the folder that gets dist/, by default the checkout]
 */

import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import process from "node:process";
import { bundleCommonJs, bundleModules } from "./build/bundle.ts";
import { compile } from "./build/compile.ts";
import { declarations } from "./build/declarations.ts";
import { ROOT } from "./runtimes.ts";

const DIST = join(process.argv[2] ?? ROOT, "dist");

const compiled = mkdtempSync(join(tmpdir(), "lockfree-queues-build-"));
try {
  await compile(compiled);
  const files = [
    ...await bundleModules(compiled),
    ...await bundleCommonJs(compiled),
    ...declarations(compiled),
  ];
  rmSync(DIST, { recursive: true, force: true });
  for (const [name, text] of files) {
    const file = join(DIST, name);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text, { mode: text.startsWith("#!") ? 0o755 : 0o644 });
  }
} finally {
  rmSync(compiled, { recursive: true, force: true });
}
