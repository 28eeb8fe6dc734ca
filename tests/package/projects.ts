/** Projects outside the checkout that have the packed library installed. */

import { cpSync, existsSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { ROOT } from "../../scripts/runtimes.ts";
import { emptyFolder, run } from "./shell.ts";

/** `npm test` gives all the files of a run one folder, and runs them one after another. */
const shared = process.env.TEST_RUN_FOLDER ?? emptyFolder();

/** A folder that `fill` fills for the first file that asks for it. */
function once(name, fill) {
  const folder = join(shared, name);
  if (!existsSync(folder)) {
    const draft = emptyFolder();
    fill(draft);
    renameSync(draft, folder);
  }
  return folder;
}

export function packed() {
  const folder = once("packed", (to) => run(ROOT, "npm", "pack", "--pack-destination", to));
  return join(folder, readdirSync(folder)[0]);
}

/** A new project that holds the programs in `consumer/`. */
export function newProject(project = emptyFolder()) {
  cpSync(`${ROOT}tests/package/consumer`, project, { recursive: true });
  writeFileSync(join(project, "package.json"), '{ "private": true }');
  return project;
}

/** One with the library, and the tools that `tools/` pins. */
export function projectWithTools() {
  return once("tools", (project) => {
    cpSync(`${ROOT}tests/package/tools`, newProject(project), { recursive: true });
    run(project, "npm", "install", "--ignore-scripts", packed());
  });
}
