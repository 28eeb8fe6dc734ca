// The shape of the source: which folder may import from which.

import { assert, assertEquals } from "@std/assert";
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { ROOT } from "../scripts/runtimes.ts";
import { test } from "./support/test.ts";

const LAYERS =
  "checks.ts copies.ts inspect.ts runtime codecs memory queues transports waiting heap channel pool"
    .split(" ");

const IMPORT = / from "(\.[^"]*)";/g;
/** The types of a folder's classes may name each other. Nothing is loaded for those. */
const SIBLING_TYPES = /^import type [^;]* from "\.\/[^"]*";/gm;

/** Each file under `folder`, with the project's files that it imports. */
function importsUnder(folder) {
  const files = readdirSync(ROOT + folder, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".ts"))
    .map((file) => `${folder}/${file.replaceAll("\\", "/")}`);
  return new Map(files.map((file) => [
    file,
    [...readFileSync(ROOT + file, "utf8").replace(SIBLING_TYPES, "").matchAll(IMPORT)]
      .map(([, path]) => posix.join(posix.dirname(file), path)),
  ]));
}

test("a folder of the source imports only from the layers before it", () => {
  const layerOf = (file) => LAYERS.indexOf(file.split("/")[1]);
  for (const [file, imports] of importsUnder("src")) {
    assert(layerOf(file) >= 0, `${file} is in no layer`);
    assertEquals(imports.filter((other) => layerOf(other) > layerOf(file)), [], file);
    if (!file.startsWith("src/waiting/")) continue;
    assertEquals(imports.filter((other) => other.startsWith("src/transports/")), [], file);
  }
});

test("the main module does not import the pool", () => {
  assert(!readFileSync(`${ROOT}mod.ts`, "utf8").includes("/pool/"));
});

test("neither the source nor the benchmark has a circle of imports", () => {
  const graph = new Map([...importsUnder("src"), ...importsUnder("bench")]);
  const cleared = new Set();
  const visit = (file, path) => {
    assert(!path.includes(file), [...path, file].join(" → "));
    if (cleared.has(file)) return;
    for (const other of graph.get(file) ?? []) visit(other, [...path, file]);
    cleared.add(file);
  };
  for (const file of graph.keys()) visit(file, []);
});

test("nothing that is published leans on the tests' polyfills", () => {
  const polyfills = readFileSync(`${ROOT}tests/support/polyfills.mjs`, "utf8");
  const names = [...polyfills.matchAll(/^provide\((\w+), "(\w+)"/gm)].map((m) => `${m[1]}.${m[2]}`);
  assert(names.length > 0);
  for (const file of ["src", "bench", "support"].flatMap((f) => [...importsUnder(f).keys()])) {
    const code = readFileSync(ROOT + file, "utf8").replace(/\/\*\*[^]*?\*\//g, "");
    assertEquals(names.filter((name) => code.includes(name)), [], file);
  }
});
