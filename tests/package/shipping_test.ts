// Each recipe of docs/shipping.md, once, in one installed project.

import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { cpSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { preview } from "vite";
import { browser } from "../browser/browser.ts";
import { ISOLATION } from "../browser/isolation.ts";
import { projectWithTools } from "./projects.ts";
import { OUTPUT, saveRecipe } from "./recipes.ts";
import { emptyFolder, outputOf, run, sideBySide } from "./shell.ts";

const project = await projectWithTools();

const newFolder = () => mkdtempSync(join(project, "recipe-"));

/** Builds, and runs `shipped` in a place that has neither the sources nor `node_modules`. */
async function buildAndShip(heading, ...shipped) {
  const [folder, target] = [newFolder(), emptyFolder()];
  const [build, start] = saveRecipe(heading, project, folder);
  await run(folder, ...build);
  for (const name of shipped) renameSync(join(folder, name), join(target, name));
  rmSync(folder, { recursive: true });
  return run(target, ...start);
}

sideBySide("shipping", (test) => {
  // The page's pool shares its build with the channels and the failing pools of `consumer/site/`.
  test("Vite builds channels and pools with no plugin and no warning, and they run", async () => {
    const root = newFolder();
    cpSync(join(project, "site"), root, { recursive: true });
    const [build] = saveRecipe("Vite", project, root);
    const config = await import(pathToFileURL(join(root, "vite.config.js")));
    assertEquals(config.default, { server: { headers: ISOLATION } });
    assertEquals((await outputOf(root, ...build)).stderr, "");
    const assets = join(root, "dist/assets");
    const withCaller = readdirSync(assets)
      .filter((file) => readFileSync(join(assets, file), "utf8").includes("WorkerCrashedError"));
    assertEquals(withCaller.map((file) => file.split("-")[0]), ["index"]);
    const server = await preview({ root, preview: { host: "127.0.0.1", port: 0 } });
    try {
      const page = await browser.newPage();
      await page.goto(server.resolvedUrls.local[0]);
      await page.waitForFunction("document.title && document.body.textContent.trim()");
      assertEquals(await page.evaluate("document.body.textContent"), OUTPUT);
      const [exited, missing, byUrl, ...values] = JSON.parse(await page.title());
      assertMatch(exited, /^WorkerCrashedError: .* exited$/);
      assertMatch(missing, /^WorkerStartError: .*could not load its file/);
      const [functionForm] = /worker: .*\)/.exec(readFileSync(join(root, "page.ts"), "utf8"));
      assertMatch(byUrl, /^WorkerStartError: /);
      assertStringIncludes(byUrl, functionForm);
      assertEquals(values, [3, [1, 2], [["a", 1]], { a: 1 }]);
      await page.close();
    } finally {
      await server.close();
    }
  });

  test("tsx reaches the workers on the machine's Node", async () => {
    const folder = newFolder();
    const [start] = saveRecipe("tsx", project, folder);
    assertEquals(await run(folder, ...start), OUTPUT);
  });

  test("Bun compiles one executable that has the worker", async () => {
    assertEquals(await buildAndShip("Bun", "app"), OUTPUT);
  });

  test("esbuild makes a folder that needs no node_modules", async () => {
    assertEquals(await buildAndShip("esbuild", "dist", "package.json"), OUTPUT);
  });
});
