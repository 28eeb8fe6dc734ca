/**
 * The package's types. They are there once, as CommonJS, which both formats can import. So a class
 * has one type, however it was loaded.
 */

import { readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { type Files, LIBRARY } from "./entries.ts";

/** Declares `Symbol.dispose` for users whose `lib` setting is older. */
const DISPOSABLE = '/// <reference lib="esnext.disposable" />\n';
const IMPORT = /(from |import\(?\s*)"(\.\.?\/[^"]*)\.ts"/g;

/** Only those that an entry point reaches. */
export function declarations(compiled: string): Files {
  const files: Files = new Map();
  const reached = new Set(Object.values(LIBRARY));
  for (const path of reached) {
    const text = readFileSync(join(compiled, `${path}.d.ts`), "utf8");
    const code = text.replace(/\/\*\*[^]*?\*\//g, "");
    for (const [, , other] of code.matchAll(IMPORT)) reached.add(posix.join(path, "..", other));
    files.set(`cjs/types/${path}.d.ts`, text.replace(IMPORT, '$1"$2.js"'));
  }
  for (const [name, path] of Object.entries(LIBRARY)) {
    files.set(`${name}.d.ts`, `${DISPOSABLE}export * from "./cjs/types/${path}.js";\n`);
    files.set(`cjs/${name}.d.ts`, `${DISPOSABLE}export * from "./types/${path}.js";\n`);
  }
  return files;
}
