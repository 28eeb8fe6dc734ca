import { assertEquals, assertMatch } from "@std/assert";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { preview } from "vite";
import { browser } from "../browser/browser.ts";
import { ISOLATION } from "../browser/isolation.ts";
import { test } from "../support/test.ts";
import { projectWithTools } from "./projects.ts";
import { DEADLINE_MS, outputOf } from "./shell.ts";

test(
  "Vite builds a page with channels and a pool, unconfigured and without a warning, and it runs",
  async () => {
    const project = await projectWithTools();
    const root = join(project, "site");
    const { stderr } = await outputOf(root, join(project, "node_modules/.bin/vite"), "build");
    assertEquals(stderr, "");
    const assets = join(root, "dist/assets");
    const withCaller = readdirSync(assets)
      .filter((file) => readFileSync(join(assets, file), "utf8").includes("WorkerCrashedError"));
    assertEquals(withCaller.map((file) => file.split("-")[0]), ["index"]);
    const server = await preview({
      root,
      preview: { host: "127.0.0.1", port: 0, headers: ISOLATION },
    });
    try {
      const page = await browser.newPage();
      await page.goto(server.resolvedUrls.local[0]);
      await page.waitForFunction("document.title");
      const [exited, missing, ...values] = JSON.parse(await page.title());
      assertMatch(exited, /^WorkerCrashedError: .* exited$/);
      assertMatch(missing, /^WorkerStartError: .*could not load its file/);
      assertEquals(values, [3, [1, 2], [["a", 1]], { a: 1 }]);
      await page.close();
    } finally {
      await server.close();
    }
  },
  { deadline: DEADLINE_MS },
);
