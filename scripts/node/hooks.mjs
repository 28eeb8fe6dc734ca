// A load hook that compiles TypeScript with esbuild. Every worker loads its modules anew, so the
// results are kept on disk, under a hash of all that they depend on.

import { createHash, randomUUID } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import process from "node:process";

const MODULES = new URL("../../node_modules/", import.meta.url);
const CACHE = new URL(".cache/typescript/", MODULES);
const ESBUILD = JSON.parse(readFileSync(new URL("esbuild/package.json", MODULES), "utf8")).version;

const OPTIONS = {
  loader: "ts",
  target: `node${process.versions.node}`,
  sourcemap: "inline",
  sourcesContent: false,
  tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
};

async function compile(source, options) {
  const key = createHash("sha256").update(JSON.stringify([ESBUILD, options, source])).digest("hex");
  const kept = new URL(key, CACHE);
  try {
    return readFileSync(kept, "utf8");
  } catch (error) {
    if (error.code !== "ENOENT") throw error;
  }
  const { transform } = await import("esbuild");
  const { code } = await transform(source, options);
  // Another thread may be reading the same entry, and this one may be terminated halfway.
  const draft = new URL(randomUUID(), CACHE);
  mkdirSync(CACHE, { recursive: true });
  writeFileSync(draft, code);
  renameSync(draft, kept);
  return code;
}

let entry;

export async function resolve(specifier, context, next) {
  const resolved = await next(specifier, context);
  if (context.parentURL === undefined) entry ??= resolved.url;
  return resolved;
}

export async function load(url, context, next) {
  const { protocol, pathname } = new URL(url);
  if (protocol !== "file:" || !/\.m?ts$/.test(pathname)) return next(url, context);
  const source = await compile(readFileSync(new URL(url), "utf8"), {
    ...OPTIONS,
    sourcefile: basename(pathname),
    // Every Node that runs TypeScript by itself has this.
    define: { "import.meta.main": String(url === entry) },
  });
  return { format: "module", source, shortCircuit: true };
}
