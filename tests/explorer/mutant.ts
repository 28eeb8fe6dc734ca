/**
 * A temporary copy of the source with every mutation in it. Each sleeps until a search names it, so
 * the workers load one copy for all.
 */

import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { CHECKOUT } from "./explorer.ts";

function applyEdit(directory, name, [file, text, mutant]) {
  const [prefix, original, suffix] = text.split(/[«»]/);
  const path = join(directory, file);
  const parts = readFileSync(path, "utf8").split(prefix + original + suffix);
  if (parts.length !== 2) {
    throw new Error(`Cannot make "${name}": ${file} has \`${text}\` ${parts.length - 1} times`);
  }
  const active = `globalThis.activeMutation === ${JSON.stringify(name)}`;
  writeFileSync(path, parts.join(`${prefix}(${active} ? (${mutant}) : (${original}))${suffix}`));
}

/** Calls `use` with the copy's URL, and then deletes the copy. */
export async function withMutant(mutations, use) {
  const directory = mkdtempSync(join(tmpdir(), "queues-mutant-"));
  try {
    for (const path of ["mod.ts", "src", "bench/baselines"]) {
      cpSync(fileURLToPath(new URL(path, CHECKOUT)), join(directory, path), { recursive: true });
    }
    writeFileSync(join(directory, "package.json"), '{ "type": "module" }');
    for (const [name, { edits }] of Object.entries(mutations)) {
      for (const edit of edits) applyEdit(directory, name, edit);
    }
    return await use(pathToFileURL(`${directory}/`));
  } finally {
    rmSync(directory, { recursive: true });
  }
}
