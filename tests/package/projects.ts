/** Projects outside the checkout that have the packed library installed. */

import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { executable, ROOT } from "../../scripts/runtimes.ts";
import { sleep } from "../support/test.ts";
import { DEADLINE_MS, emptyFolder, run } from "./shell.ts";

/** Deno, Bun, the current Node and the machine's. */
export const RUNNERS = [
  [executable("deno"), "run", "--allow-read=."], // For a worker to load its own file.
  [executable("bun"), "--no-install"],
  [executable("node")],
  ["node"],
].filter(([command], i, all) => all.findIndex(([other]) => other === command) === i);

/** As before Node 20.19, where `require` gets the CommonJS build. */
export const OLD_NODE = ["node", "--no-experimental-require-module"];

export const tool = (name) => `${ROOT}node_modules/.bin/${name}`;

/** `npm test` gives all the files of a run one folder. */
const shared = process.env.TEST_RUN_FOLDER ?? emptyFolder();

/** A folder that `fill` fills for the first who asks for it, in any file. The others wait. */
async function once(name, fill) {
  const [folder, outcome] = [join(shared, name), join(shared, `${name}.outcome`)];
  if (claim(folder)) {
    const failure = await fill(folder).then(() => "", (error) => error.stack);
    writeFileSync(`${outcome}.text`, failure);
    writeFileSync(outcome, "");
  }
  for (const end = performance.now() + DEADLINE_MS; !existsSync(outcome); await sleep(20)) {
    if (performance.now() > end) throw new Error(`Nobody filled ${folder}`);
  }
  const failure = readFileSync(`${outcome}.text`, "utf8");
  if (failure !== "") throw new Error(failure);
  return folder;
}

function claim(folder) {
  try {
    mkdirSync(folder);
    return true;
  } catch (error) {
    if (error.code === "EEXIST") return false;
    throw error;
  }
}

export async function packed() {
  const folder = await once("packed", (to) => run(ROOT, "npm", "pack", "--pack-destination", to));
  return join(folder, readdirSync(folder)[0]);
}

/** A new project that holds the programs in `consumer/`. */
export function newProject(project = emptyFolder()) {
  cpSync(`${ROOT}tests/package/consumer`, project, { recursive: true });
  writeFileSync(join(project, "package.json"), '{ "private": true }');
  return project;
}

/** One with the library alone. */
export function plainProject() {
  return once("plain", async (project) => {
    await run(newProject(project), "npm", "install", await packed());
  });
}

/** One with the library, and the tools that `tools/` pins. */
export function projectWithTools() {
  return once("tools", async (project) => {
    cpSync(`${ROOT}tests/package/tools`, newProject(project), { recursive: true });
    await run(project, "npm", "install", "--ignore-scripts", await packed());
  });
}
