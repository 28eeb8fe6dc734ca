/**
 * Joins the compiled files. Rollup leaves `const` and `class` as they are, where esbuild makes each
 * a `var`, which V8 cannot fold into the code that uses it.
 */

import { readFileSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import MagicString from "magic-string";
import { type OutputChunk, type OutputOptions, type Plugin, rollup } from "rollup";
import { CHUNK_NAMES, chunksOf } from "./chunks.ts";
import { BENCHMARK, type Entries, type Files, LIBRARY } from "./entries.ts";
import { lineMap } from "./line_map.ts";
import { keepNames } from "./names.ts";

function modulesOf(compiled: string, entries: Entries): Entries {
  return Object.fromEntries(
    Object.entries(entries).map(([name, path]) => [name, join(compiled, `${path}.ts`)]),
  );
}

/** `@std` is not on npm, so the benchmark takes these along. */
const STAND_INS: Entries = { "@std/cli/parse-args": "compat/cli/parse_args.ts" };

/** Modules keep the names of their sources, which the imports and the maps use. */
const loadCompiled = (compiled: string): Plugin => ({
  name: "load-compiled",
  resolveId(path, importer) {
    if (path in STAND_INS) return join(compiled, STAND_INS[path]);
    return importer === undefined ? path : join(importer, "..", path);
  },
  load(id) {
    const file = id.replace(/\.ts$/, ".js");
    const map = JSON.parse(readFileSync(`${file}.map`, "utf8"));
    return { code: readFileSync(file, "utf8"), map: { ...map, sources: [id] } };
  },
});

/** The compiler has dropped the comments that tell a user's bundler to leave a dynamic import alone. */
const markDynamicImports: Plugin = {
  name: "mark-dynamic-imports",
  renderDynamicImport: ({ format }) =>
    format === "es"
      ? { left: "import(/* @vite-ignore */ /* webpackIgnore: true */ ", right: ")" }
      : null,
};

/** One other character doubles a file's size in memory, and Bun would read it as Latin-1. */
const asciiOnly: Plugin = {
  name: "ascii-only",
  renderChunk(code) {
    const text = new MagicString(code).replaceAll(
      /[\u0080-\uffff]/g,
      (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );
    return { code: text.toString(), map: text.generateMap({ hires: "boundary" }).toString() };
  },
};

async function bundle(
  compiled: string,
  entries: Entries,
  options: OutputOptions,
): Promise<OutputChunk[]> {
  const build = await rollup({
    input: modulesOf(compiled, entries),
    external: (id) => !id.startsWith(".") && !isAbsolute(id) && !(id in STAND_INS),
    plugins: [loadCompiled(compiled), markDynamicImports, keepNames, asciiOnly],
    // What is shipped is what was tested, statement for statement.
    treeshake: false,
    preserveEntrySignatures: "strict",
    onwarn({ message }): never {
      throw new Error(message);
    },
  });
  const { output } = await build.generate({
    manualChunks: chunksOf(modulesOf(compiled, LIBRARY)),
    generatedCode: { preset: "es2015", symbols: false },
    minifyInternalExports: false,
    hoistTransitiveImports: false,
    sourcemap: "hidden",
    ...options,
  });
  await build.close();
  return output.filter((file) => file.type === "chunk");
}

/** The chunk's code, and its map if it has code of its own. */
function mapped({ fileName, code, map }: OutputChunk, folder = ""): [string, string][] {
  const path = folder + fileName;
  if (map === null || map.sources.length === 0) return [[path, code]];
  return [
    [path, `${code}//# sourceMappingURL=${fileName}.map\n`],
    [`${path}.map`, lineMap(map)],
  ];
}

const isBenchmark = ({ fileName }: { fileName: string }): boolean => fileName.startsWith("bench/");

/** The benchmark is built with the library, so that it imports the very files that users do. */
export async function bundleModules(compiled: string): Promise<Files> {
  const chunks = await bundle(compiled, { ...LIBRARY, ...BENCHMARK }, {
    format: "es",
    dir: join(compiled, "dist"),
    chunkFileNames: ({ name }) => CHUNK_NAMES.includes(name) ? "[name].js" : "bench/[name].js",
    // Bun then runs the file as it is, and uses its map.
    banner: (chunk) => isBenchmark(chunk) ? "" : "// @bun",
  });
  const files: Files = new Map(
    chunks.flatMap((chunk) => isBenchmark(chunk) ? [[chunk.fileName, chunk.code]] : mapped(chunk)),
  );
  return files.set("bench/main.js", `#!/usr/bin/env node\n${files.get("bench/main.js")}`);
}

/** An entry point that loads the file of each export when that is first read. */
function lazyEntry(names: readonly string[], fileOf: (name: string) => string): string {
  const getter = (name: string): string =>
    `  ${name}: { get: () => loaded.${name} ??= require("./${fileOf(name)}").${name} },\n`;
  return '"use strict";\n' +
    'Object.defineProperty(exports, "__esModule", { value: true });\n' +
    // Node finds the names for an `import` in this line. Node 20 drops any that `defineProperty` names.
    `${names.map((name) => `exports.${name} = `).join("")}undefined;\n` +
    "const loaded = {};\n" +
    `Object.defineProperties(exports, {\n${names.map(getter).join("")}});\n`;
}

/** For loaders that cannot `require` an ES module, such as Jest's. */
export async function bundleCommonJs(compiled: string): Promise<Files> {
  const chunks = await bundle(compiled, LIBRARY, {
    format: "cjs",
    dir: join(compiled, "dist/cjs"),
    chunkFileNames: "[name].js",
    dynamicImportInCjs: false,
    esModule: true,
    // The package has `src/`, which Deno needs on disk. Only Bun needs its text in the maps too.
    sourcemapExcludeSources: true,
  });
  const exportsOf = (entry: string): string[] => chunks.find(({ name }) => name === entry)!.exports;
  const fileOf = (name: string): string =>
    exportsOf("pool_worker").includes(name) ? "pool_worker.js" : "caller.js";
  return new Map([
    ...chunks.flatMap((chunk) => chunk.name === "pool" ? [] : mapped(chunk, "cjs/")),
    ["cjs/pool.js", lazyEntry(exportsOf("pool"), fileOf)],
    ["cjs/package.json", '{ "type": "commonjs" }\n'],
  ]);
}
