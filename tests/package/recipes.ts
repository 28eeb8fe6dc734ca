/** The files and commands of `docs/shipping.md`, read from the page itself. */

import { assert } from "@std/assert";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { executable, ROOT } from "../../scripts/runtimes.ts";

const SECTIONS = readFileSync(`${ROOT}docs/shipping.md`, "utf8").split(/^## /m);

function blocksUnder(heading) {
  const section = SECTIONS.find((text) => text.startsWith(`${heading}\n`));
  assert(section !== undefined, `The page has no heading ${heading}`);
  return [...section.matchAll(/^```(\w+).*\n([^]*?)^```$/gm)]
    .map(([, language, code]) => ({ language, code }));
}

const PROGRAM = blocksUnder("The program");

/** What the program prints. */
export const OUTPUT = PROGRAM.find(({ language }) => language === "text").code.trim();

/**
 * Saves the program and a recipe's files in `folder`, which is inside `project`. Returns the
 * recipe's commands as lists of words, with the tools that the lock files pin.
 */
export function saveRecipe(heading, project, folder) {
  const blocks = blocksUnder(heading);
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  for (const { code } of [...PROGRAM, ...blocks]) {
    const name = /^\/\/ (\S+)\n/.exec(code)?.[1];
    if (name !== undefined) writeFileSync(join(folder, name), code);
  }
  const script = blocks.find(({ language }) => language === "sh").code;
  return script.trim().split("\n").map((line) => {
    const [command, ...args] = line.split(" ");
    if (command === "npx") return [join(project, "node_modules/.bin", args[0]), ...args.slice(1)];
    return [command === "bun" ? executable("bun") : command, ...args];
  });
}
