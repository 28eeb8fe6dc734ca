/**
 * Finds the examples in JSDoc, `README.md` and `docs/`. A `ts` or `js` block is a whole program.
 *
 * - A block whose first line is a comment with a file name, `// worker.ts`, is saved under that
 *   name. The blocks under one heading share a folder. Of the named ones only `main.*` is started.
 * - Words after the language: `deno`, `bun` or `node` runs it only there, `no-run` only type-checks
 *   it, and `ignore` leaves it out.
 * - A `text output` block is exactly what the last program before it prints.
 */

import { existsSync, readdirSync, readFileSync } from "node:fs";
import type { Runtime } from "../support/runtime.ts";
import { ROOT, RUNTIMES } from "./runtimes.ts";

export interface Example {
  /** The document and line, such as `README.md:12`. */
  place: string;
  /** Where to save it, relative to a scratch folder. */
  path: string;
  code: string;
  /** Empty if it is not to be started. */
  runtimes: readonly Runtime[];
  output?: string;
}

const HEADING_OR_BLOCK = /^#+ .*$|^( *)```(.*)\n([^]*?)^ *```$/gm;
const FILE_NAME = /^\/\/ ([\w-]+\.m?[jt]s)\b/;
const LANGUAGES: Record<string, string> = {
  ts: "ts",
  typescript: "ts",
  js: "js",
  javascript: "js",
};

export function examplesIn(document: string, text: string): Example[] {
  const examples: Example[] = [];
  let section = 0;
  for (const { 1: indent, 2: info, 3: body, index } of text.matchAll(HEADING_OR_BLOCK)) {
    if (body === undefined) {
      section++;
      continue;
    }
    const line = text.slice(0, index).split("\n").length;
    const place = `${document}:${line}`;
    const code = body.replace(new RegExp(`^${indent}`, "gm"), "");
    const [language, ...words] = info.trim().split(/ +/);
    if (words.includes("output")) {
      const program = examples.findLast(({ runtimes }) => runtimes.length > 0);
      if (program === undefined) throw new Error(`${place}: no program comes before this output`);
      program.output = code;
    }
    if (!Object.hasOwn(LANGUAGES, language) || words.includes("ignore")) continue;
    const unknown = words.find((word) => !["no-run", ...RUNTIMES].includes(word));
    if (unknown !== undefined) throw new Error(`${place}: unknown word "${unknown}"`);

    const name = FILE_NAME.exec(code)?.[1] ?? `main.${line}.${LANGUAGES[language]}`;
    const path = `${document.replace(/\W/g, "_")}_${section}/${name}`;
    if (examples.some((example) => example.path === path)) {
      throw new Error(`${place}: a second ${name} under one heading`);
    }
    const named = RUNTIMES.filter((runtime) => words.includes(runtime));
    const started = name.startsWith("main.") && !words.includes("no-run");
    examples.push({ place, path, code, runtimes: !started ? [] : named[0] ? named : RUNTIMES });
  }
  return examples;
}

function filesUnder(folder: string, extension: string): string[] {
  if (!existsSync(ROOT + folder)) return [];
  return readdirSync(ROOT + folder, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(extension)).sort().map((file) => `${folder}/${file}`);
}

export function allExamples(): Example[] {
  const read = (file: string): string => readFileSync(ROOT + file, "utf8");
  const manual = ["README.md", ...filesUnder("docs", ".md")].filter((f) => existsSync(ROOT + f));
  return [
    ...["mod.ts", ...filesUnder("src", ".ts")]
      .flatMap((file) => examplesIn(file, read(file).replace(/^ *\* ?/gm, ""))),
    ...manual.flatMap((file) => examplesIn(file, read(file))),
  ];
}
